"""Finds every route by itself, and tries each as everyone who might ask."""

import re

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import get_resolver, resolve
from django.utils import timezone

from register.api.views import ListView, ShipperView
from register.services.access import tokens
from tests.api.client import Api, problem
from tests.api.walk import NOWHERE, OURS, SECRETS, SWITCHED, THEIRS, examples

PATTERNS = get_resolver().namespace_dict["api"][1].url_patterns
VIEWS = {pattern.name: pattern.callback.view_class for pattern in PATTERNS}
ROUTES = [(name, verb) for name, view in VIEWS.items() for verb in ("GET", "POST") if hasattr(view, verb.lower())]
LISTS = [name for name, view in VIEWS.items() if issubclass(view, ListView)]
WRITES = [name for name, method in ROUTES if method == "POST" and not VIEWS[name].only_reads]
every_route = pytest.mark.parametrize(("name", "method"), ROUTES)


def attempt(call, api, method):
    """The answer and its text, with whatever it changed put back."""
    with transaction.atomic():
        response = call.send(api, method)
        text = response.getvalue().decode(errors="replace")
        transaction.set_rollback(True)
    return response, text


def leaks(text, owner, asked=""):
    """Hashes and cursors are random, and could spell anything."""
    text = re.sub(r"[0-9a-f]{64}|pawl_\w+|cursor=[\w-]+|\.\d{6}|%PDF.*", "", text, flags=re.DOTALL)
    text = re.sub(r"(?<=\d),(?=\d{3})", "", text)
    return [secret for secret in SECRETS[owner] if re.search(rf"(?<!\d){secret}", text) and secret not in asked]


def test_every_route_has_a_name_an_example_and_the_conventions():
    assert len(VIEWS) == len(PATTERNS)
    assert set(examples()) == set(ROUTES)
    assert [name for name, view in VIEWS.items() if not issubclass(view, ShipperView)] == []
    assert [name for name in LISTS if not examples()[name, "GET"].grow] == []


@pytest.mark.slow
@every_route
def test_a_route_needs_a_live_token_of_the_right_scope(world, name, method):
    example = examples()[name, method]
    call = example.call(OURS)
    assert resolve(f"/api/v1/{call.path.partition('?')[0]}").url_name == name
    revoked, expired = Api(), Api()
    tokens.revoke(revoked.token, now=timezone.now())
    expired.token.expires_at = timezone.now()
    expired.token.save()

    assert problem(call.send(Api(None), method)) == (401, "not_authenticated", "Authorization")
    assert problem(call.send(revoked, method)) == (401, "token_revoked", "Authorization")
    assert problem(call.send(expired, method)) == (401, "token_expired", "Authorization")
    read_only, text = attempt(call, Api(scope="read-only"), method)
    assert read_only.status_code == (403 if method == "POST" and name in WRITES else example.status), text


@every_route
@pytest.mark.parametrize("mprn", [OURS, pytest.param(SWITCHED, marks=pytest.mark.slow)], ids=["held", "switched"])
def test_a_route_shows_neither_shipper_the_others_data(world, name, method, mprn):
    example = examples()[name, method]
    call = example.call(mprn)
    expected = (example.status, example.rival) if mprn == OURS else (example.former, example.successor)

    for (shipper, other), status in zip([("AAA", "BBB"), ("BBB", "AAA")], expected, strict=True):
        response, text = attempt(call, Api(shipper), method)
        assert response.status_code == status, text
        assert leaks(text, other, asked=repr(call.body) if status == 404 or example.by_row else "") == []
        if status == 404:
            nowhere = Api(shipper).get("no-such-route/").json()
            assert [response.json()[part] for part in ("code", "detail")] == [nowhere["code"], nowhere["detail"]]


@pytest.mark.slow
@every_route
def test_a_rivals_site_is_answered_as_one_that_does_not_exist(world, name, method):
    call, api = examples()[name, method].call(OURS), Api()
    filters = getattr(getattr(VIEWS[name], "filterset_class", None), "base_filters", ())
    if method == "GET" and "mprn" in filters and "mprn=" not in call.path:
        call = call.plus(f"mprn={OURS}")
    (rivals, theirs), (_, nobodys) = (attempt(call.at(mprn), api, method) for mprn in (THEIRS, NOWHERE))

    if call.at(THEIRS) == call:
        assert leaks(theirs, "BBB") == []
    else:
        assert rivals.status_code == (200 if examples()[name, method].by_row else 404)
        assert theirs.replace(THEIRS, NOWHERE) == nobodys


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITES)
def test_a_post_sent_again_gives_its_first_answer_and_writes_nothing(world, name):
    example, api = examples()[name, "POST"], Api()
    call = example.call(OURS)
    first = call.send(api, "POST", key="k")
    with CaptureQueriesContext(connection) as queries:
        again = call.send(api, "POST", key="k")

    assert (first.status_code, again.status_code, again.content) == (example.status, example.status, first.content)
    assert again["Idempotent-Replayed"] == "true"
    assert [query["sql"] for query in queries if query["sql"].startswith(("INSERT", "UPDATE"))] == []


@pytest.mark.parametrize("name", [name for name, view in VIEWS.items() if view.only_reads])
def test_a_post_that_only_reads_stores_nothing_and_opens_no_transaction(world, name):
    """On SQLite a transaction would keep every writer waiting."""
    example, api = examples()[name, "POST"], Api(scope="read-only")
    call = example.call(OURS)
    api.get("me/")  # A token's first use is noted.
    with CaptureQueriesContext(connection) as queries:
        assert call.send(api, "POST", key="k").status_code == example.status

    assert {query["sql"].lstrip("(").split()[0] for query in queries} <= {"SELECT", "WITH"}


@pytest.mark.slow
@pytest.mark.parametrize("name", LISTS)
def test_a_list_takes_the_same_queries_for_one_row_as_for_500(world, name):
    example, api = examples()[name, "GET"], Api()
    call = example.call(OURS)
    example.grow(500)
    api.get("me/")  # A token's first use is noted.
    counts = []
    for limit in (1, 500):
        with CaptureQueriesContext(connection) as queries:
            assert len(api.json(call.plus(f"limit={limit}").path)["results"]) == limit
        counts.append(len(queries))

    assert counts[0] == counts[1]
    assert api.all(call.plus("limit=200").path) == api.all(call.plus("limit=1000").path)
