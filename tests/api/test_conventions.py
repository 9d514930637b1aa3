"""Errors, paging, limits and the schema."""

import base64
import io
import json
import re

import pytest
from django.core.management import call_command
from django.db import OperationalError

from common.api.fields import Exact
from register.services.sites import portfolio
from tests.api.client import Api, freeze, problem
from tests.api.test_routes import PATTERNS
from tests.installation import ROOT
from tests.market import MPRN, SITE, bill, load, register

ASK = {"mprn": MPRN, "soq": 120_000}


@pytest.fixture
def api(db):
    register()
    freeze("2026-01-12")
    return Api()


def cursor(place):
    return base64.urlsafe_b64encode(json.dumps(place).encode()).decode()


def test_whatever_is_not_a_route_is_a_problem_too(api):
    for path in ("/api/v2/invoices/", "/api/v1/", "/api/v1/supply-points/%00/", f"/api/v1/ratchets/{'9' * 30}/"):
        assert problem(api.get(path)) == (404, "not_found", None)
    assert problem(api.post("/api/nowhere")) == (404, "not_found", None)
    assert problem(api.post("/api/schema/")) == (405, "method_not_allowed", None)
    wrong = Api(scope="read-only").client.delete("/api/v1/capacity-revisions/")
    assert (problem(wrong), wrong["Allow"]) == ((405, "method_not_allowed", None), "GET, HEAD, POST")
    bare = api.post("quantities?dry_run=true")
    assert (problem(bare)[:2], bare["Location"]) == ((308, "missing_slash"), "/api/v1/quantities/?dry_run=true")


def test_a_query_string_that_cannot_be_read_is_refused_and_not_ignored(api):
    expected = {
        "ratchets/?shipper=BBB": ("unknown_parameter", "shipper"),
        "me/?format=json": ("unknown_parameter", "format"),
        "ratchets/?mprn=": ("invalid", "mprn"),
        "ratchets/?mprn=%00": ("null_characters_not_allowed", "mprn"),
        "ratchets/?status=withdrawn&status=confirmed": ("invalid", "status"),
        "ratchets/?status=open": ("invalid_choice", "status"),
        "ratchets/?is_breach=yes": ("invalid_choice", "is_breach"),
        "ratchets/?from=01/10/2025": ("invalid", "from"),
        "ratchets/?to=9999-12-31": ("invalid", "to"),
        "ratchets/?order=kwh": ("invalid_choice", "order"),
        "ratchets/?limit=1001": ("invalid", "limit"),
        "ratchets/?limit=²": ("invalid", "limit"),
        "invoices/?billing_month=2025-13": ("invalid", "billing_month"),
        "price/?zone=EA1&aq=1&soq=1&days=3": ("required", "offtake"),
        **{
            f"ratchets/?cursor={text}": ("invalid_cursor", "cursor")
            for text in ("é", "abc", cursor([1]), cursor({"id": 1}), cursor({"id": "x"}), cursor({"sequence": "1"}))
        },
    }
    assert {path: problem(api.get(path)) for path in expected} == {path: (400, *why) for path, why in expected.items()}
    assert api.json(f"ratchets/?cursor={cursor({'id': '9' * 30})}")["results"] == []


def test_a_body_that_cannot_be_read_names_the_field_at_fault(api):
    expected = [
        ('{"mprn": ', "parse_error", None),
        ('{"soq": NaN}', "parse_error", None),
        (b"\xff\xfe\xfd", "parse_error", None),
        ("[" * 100_000, "parse_error", None),
        ([ASK], "invalid", None),
        ({"mprn": MPRN}, "required", "soq"),
        ({**ASK, "effective_form": "2026-02-01"}, "unknown_field", "effective_form"),
        ({**ASK, "mprn": int(MPRN)}, "invalid", "mprn"),
        ({**ASK, "soq": True}, "invalid", "soq"),
        ({**ASK, "soq": 120_000.5}, "invalid", "soq"),
        ({**ASK, "soq": 10**30}, "max_value", "soq"),
        ({**ASK, "effective_from": "2026-02-30"}, "invalid", "effective_from"),
        ({**ASK, "note": "\ud800"}, "surrogate_characters_not_allowed", "note"),
    ]
    found = [problem(api.post("capacity-revisions/", body)) for body, _, _ in expected]
    assert found == [(400, code, field) for _, code, field in expected]
    as_a_form = api.post("capacity-revisions/", "soq=1", content_type="application/x-www-form-urlencoded")
    assert problem(as_a_form) == (415, "unsupported_media_type", "Content-Type")
    assert api.all("capacity-revisions/") == []


def test_a_services_refusal_keeps_its_code_and_field(api):
    assert problem(api.post("capacity-revisions/", {**ASK, "soq": 999_000})) == (422, "soq_outside_shq", "soq")
    assert problem(api.get("price/?zone=XX9&aq=1&soq=1")) == (422, "unknown", "zone")


@pytest.mark.parametrize(
    ("error", "answer"), [(KeyError, (500, "server_error")), (OperationalError, (503, "unavailable"))]
)
def test_a_failure_is_logged_and_tells_the_shipper_nothing_of_it(api, monkeypatch, caplog, error, answer):
    def fail(*_):
        raise error("an inner secret")

    monkeypatch.setattr(portfolio, "describe", fail)
    response = api.get("supply-points/")
    assert problem(response)[:2] == answer
    assert "inner secret" in caplog.text and b"inner secret" not in response.content


def test_a_body_may_be_as_large_as_its_limit_and_no_larger(api, settings):
    settings.PAWL_API_UPLOAD_MB = 2
    fits = json.dumps(ASK).ljust(1_000_000)
    assert problem(api.post("capacity-revisions/", fits + " ")) == (413, "too_large", None)
    assert api.post("capacity-revisions/", fits).status_code == 201
    assert api.post("quantities/", "[]".ljust(2_000_000)).status_code == 202
    assert problem(api.post("quantities/", "[]".ljust(2_000_001))) == (413, "too_large", None)


@pytest.mark.slow
@pytest.mark.parametrize("order", [{}, {"order": "gas_day"}, {"order": "-gas_day"}], ids=str)
def test_paging_through_equal_dates_while_more_are_added_loses_and_repeats_nothing(api, order):
    # New MPRNs sort before, between and after the old ones, and all ratchet on the same two days.
    mprns = [f"8{number * 7 % 20:09}" for number in range(20)]
    load("supply-points", [{**SITE, "mprn": mprn} for mprn in mprns])

    def ratchet(sites):
        days = {"2025-12-20": 110_000, "2025-12-21": 120_000}
        load("quantities", [{"mprn": mprn, "gas_day": day, "kwh": kwh} for mprn in sites for day, kwh in days.items()])

    ratchet(mprns[:15])
    at_first = {row["id"] for row in api.all("ratchets/")}
    page, later = api.json("ratchets/", order, limit=4), mprns[15:]
    seen = page["results"]
    while page["next"]:
        if later:
            ratchet([later.pop(), mprns[0]])
        page = api.json(page["next"])
        seen += page["results"]

    ids = [row["id"] for row in seen]
    assert len(at_first) == 30 and at_first < set(ids) and len(ids) == len(set(ids))
    if order:
        days = [row["gas_day"] for row in seen]
        assert days == sorted(days, reverse=order["order"] == "-gas_day")
    else:
        assert len(ids) == 40


def test_a_rate_keeps_its_places_and_never_has_an_exponent():
    shown = [Exact(4).to_representation(value) for value in ("0E-12", "1E+2", "-0.210000", "0.000000000001")]
    assert shown == ["0.0000", "100.0000", "-0.2100", "0.000000000001"]
    assert [Exact().to_representation(value) for value in ("10.00", "0E-6")] == ["10", "0"]


@pytest.mark.slow
def test_the_schema_is_valid_has_no_warnings_and_covers_every_route(db):
    out = io.StringIO()
    call_command("spectacular", "--validate", "--fail-on-warn", "--format", "openapi-json", stdout=out)
    schema = json.loads(out.getvalue())

    assert len(schema["paths"]) == len(PATTERNS)
    operations = [operation for path in schema["paths"].values() for operation in path.values()]
    assert [one["operationId"] for one in operations if not 0 < len(one.get("summary", "")) < 100] == []
    posts = {route: path["post"] for route, path in schema["paths"].items() if "post" in path}
    keyless = [route for route, post in posts.items() if "Idempotency-Key" not in str(post["parameters"])]
    assert keyless == ["/api/v1/invoice-checks/"]  # It stores nothing.
    assert '"type": "number"' not in out.getvalue()


def test_the_manual_names_every_route():
    manual = (ROOT / "docs" / "api.md").read_text()
    endings = {re.findall(r"(?:^|/)([a-z-]+)/", str(route.pattern).replace("/", "//"))[-1] for route in PATTERNS}
    assert [ending for ending in endings if not re.search(rf"[`/]{ending}/", manual)] == []


def test_lines_page_alike_within_an_invoice_and_across_several(api):
    load("supply-points", [{**SITE, "mprn": f"800000000{number}"} for number in range(2)])
    bill("2025-10", "2025-12")
    whole = api.all("lines/")
    assert len({line["invoice"] for line in whole}) == 3
    for limit in (2, 5, len(whole) // 3):
        assert api.all("lines/", limit=limit) == whole
