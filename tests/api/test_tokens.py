"""Tokens, by command and in the admin."""

import re
from datetime import UTC, date, datetime

import pytest
from django.core.management import CommandError
from django.test import Client

from common.errors import Refusal
from common.roles import AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from register.models.tokens import Token
from register.services.access import tokens
from tests.api.client import Api, problem
from tests.market import command, register

LIST = "/admin/register/token/"


@pytest.fixture(autouse=True)
def shippers(db):
    register()


def me(authorization):
    return Client().get("/api/v1/me/", headers={"Authorization": authorization})


def test_the_command_prints_a_token_and_nothing_else_and_stores_only_its_hash():
    out, err = command("token", "aaa", "--read-only", "--name", "Billing system")

    assert re.fullmatch(r"pawl_\w{57}\n", out) and err == ""
    assert out[14:-1] not in repr(list(Token.objects.values()))
    found = me(f"bearer {out.strip()}").json()
    assert (found["shipper"], found["scope"], found["token_name"]) == ("AAA", "read-only", "Billing system")
    assert problem(me(f"Bearer {out[:-2]}é"))[1] == problem(me("Bearer"))[1] == "invalid_token"
    assert me(f"Basic {out.strip()}")["WWW-Authenticate"] == "Bearer"


def test_the_command_lists_and_revokes():
    api = Api()
    assert re.search(rf"{api.token.prefix} +read-write +active", command("token", "AAA", "--list")[0])
    assert command("token", "AAA", "--revoke", api.secret)[0] == f"Revoked {api.token.prefix}.\n"
    assert problem(api.get("me/"))[1] == "token_revoked"
    for arguments, message in [
        (["AAA", "--revoke", api.token.prefix], "already been revoked"),
        (["BBB", "--revoke", api.token.prefix], "BBB has no such token"),
        (["AAA", "--revoke", ""], "AAA has no such token"),
        (["ZZZ"], "no shipper 'ZZZ'. Use one of AAA, BBB"),
        (["AAA", "--expires", "2020-01-01"], "1 Jan 2020 has passed"),
        (["AAA", "--list", "--read-only"], "for a new token"),
    ]:
        with pytest.raises(CommandError, match=message):
            command("token", *arguments)
    assert Token.objects.count() == 1


def test_a_token_works_to_the_end_of_its_last_day_in_uk_time():
    token, secret = tokens.issue("AAA", now=datetime(2026, 6, 1, tzinfo=UTC), last_day=date(2026, 6, 30))

    assert tokens.recognise(secret, datetime(2026, 6, 30, 22, 59, 59, tzinfo=UTC)).last_day == date(2026, 6, 30)
    with pytest.raises(Refusal, match="expired"):
        tokens.recognise(secret, datetime(2026, 6, 30, 23, tzinfo=UTC))
    token.refresh_from_db()
    assert token.last_used_at.date() == date(2026, 6, 30)


def test_a_log_in_is_no_token_and_a_token_is_no_log_in(client_as):
    assert client_as(OPERATOR).get("/api/v1/me/").status_code == 401
    api = Api()
    assert api.get("/admin/").status_code == 302
    assert not (api.token.actor.is_active or api.token.actor.has_usable_password())


def test_an_operator_makes_a_token_and_sees_it_once_and_an_auditor_never(client_as):
    operator, auditor = client_as(OPERATOR), client_as(AUDITOR)
    made = operator.post(f"{LIST}make/", {"shipper": "AAA", "scope": "read-write", "name": "<b>ours</b>"})
    secret, token = re.search(r"pawl_\w{57}", made.text)[0], Token.objects.get()

    assert "no-store" in made["Cache-Control"] and "<b>ours" not in made.text
    assert (me(f"Bearer {secret}").status_code, token.created_by) == (200, operator.user)
    for client in (operator, auditor):
        for page in (client.get(LIST).text, client.get(f"{LIST}{token.pk}/change/").text):
            assert token.prefix in page and secret not in page and token.digest not in page
    assert auditor.get(LIST, {"digest__startswith": token.digest[0]}).status_code == 400
    assert auditor.post(f"{LIST}make/", {"shipper": "AAA", "scope": "read-write"}).status_code == 403
    assert auditor.post(f"{LIST}{token.pk}/revoke/").status_code == 403
    assert [client_as(role).get(LIST).status_code for role in (FINANCE, TRANSPORTER)] == [403, 403]

    operator.post(f"{LIST}{token.pk}/revoke/")
    assert (me(f"Bearer {secret}").status_code, Token.objects.get().revoked_by) == (401, operator.user)
