from datetime import date

import pytest
from django.contrib.auth.models import User
from django.core.files.base import ContentFile

from billing.models.queries import Query
from billing.rules.queries.workflow import STATES, legal_steps
from billing.services.queries import messages, queries
from billing.services.queries.messages import Actor
from register.models import Notice
from tests.billing.queries.cast import RIVAL, SHIPPER, TODAY, in_hand, line, raised, refused, taken
from tests.market import bill, meter


def test_the_steps_are_those_of_the_rule():
    assert {state: [step.after for step in legal_steps(state)] for state in STATES} == {
        "open": ["investigating", "withdrawn"],
        "investigating": ["awaiting-shipper", "upheld", "partly-upheld", "rejected", "withdrawn"],
        "awaiting-shipper": ["investigating", "upheld", "partly-upheld", "rejected", "withdrawn"],
        "upheld": ["closed"],
        "partly-upheld": ["closed", "disputed"],
        "rejected": ["closed", "disputed"],
        "disputed": ["determined"],
        "determined": [],
        "closed": [],
        "withdrawn": [],
    }


def test_a_ratchet_can_be_queried_from_the_next_day_and_once_at_a_time(ratchet):
    assert refused(raised, ratchet, date(2025, 12, 20)) == "not_queryable"
    query = raised(ratchet, date(2025, 12, 21))
    # Ten business days, over Christmas and the New Year.
    assert (query.reference, query.due_on, query.amount_pence) == ("Q-000001", date(2026, 1, 7), ratchet.amount_pence)
    assert refused(raised, ratchet) == "duplicate"
    queries.withdraw(query, SHIPPER, TODAY)
    assert raised(ratchet).reference == "Q-000002"


def test_a_draft_line_and_a_withdrawn_ratchet_cannot_be_queried(ratchet, operator):
    bill("2025-12", draft=True, only="capacity")
    assert refused(raised, line("ZCA")) == "not_found"
    assert refused(queries.raise_query, line("ZCA"), Actor.of_user(operator), TODAY, reason="No") == "not_queryable"
    meter("2025-12-20", 1)
    assert refused(raised, ratchet) == "not_queryable"


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ({"reason": " "}, "required"),
        ({"reason": "a\0b"}, "invalid"),
        ({"reason": "\ud800"}, "invalid"),
        ({"evidence": "x" * 10_001}, "too_long"),
        ({"amount_pence": -1}, "invalid"),
        ({"amount_pence": 10**19}, "invalid"),
        ({"files": [ContentFile(b"MZ", "run.exe")]}, "file_type"),
    ],
)
def test_bad_input_raises_nothing(ratchet, given, code):
    assert refused(queries.raise_query, ratchet, SHIPPER, TODAY, **{"reason": "Wrong", **given}) == code
    assert not Query.objects.exists()


def test_another_shipper_can_neither_raise_touch_nor_read(billed):
    for subject in (billed, line("SRA")):
        assert refused(queries.raise_query, subject, RIVAL, TODAY, reason="Mine") == "not_found"
    query = raised(billed)
    assert refused(queries.reply, query, RIVAL, TODAY, "Hello") == "not_found"
    assert refused(queries.withdraw, query, RIVAL, TODAY) == "not_found"
    assert not messages.messages_for(query, RIVAL)


def test_the_clock_stops_until_the_shipper_replies(ratchet, operator):
    query = taken(in_hand(ratchet, operator), operator, "ask")
    assert (query.owner, query.due_on) == (operator, date(2026, 2, 23))
    assert not Query.objects.overdue(date(2026, 3, 2))
    queries.reply(query, Actor.of_user(operator), TODAY, "A reminder.")
    assert query.state == "awaiting-shipper"
    queries.reply(query, SHIPPER, date(2026, 2, 16), "Here it is.")
    assert (query.state, query.due_on) == ("investigating", date(2026, 3, 2))
    assert [query.is_overdue(date(2026, 3, day)) for day in (2, 3)] == [False, True]


def test_a_dispute_records_who_did_what_and_tells_the_shipper(ratchet, operator, approver):
    query = taken(in_hand(ratchet, operator), operator, "reject")
    queries.escalate(query, SHIPPER, TODAY, "We do not agree.")
    assert query.due_on == date(2026, 3, 9)
    assert refused(queries.take_step, query, "determine", Actor.of_user(approver), TODAY, "So.") == "invalid"
    taken(query, approver, "determine")

    assert (query.state, query.outcome) == ("determined", "upheld")
    assert list(query.messages.values_list("action", "author", "state")) == [
        ("raise", "AAA's token", "open"),
        ("investigate", "first", "investigating"),
        ("reject", "first", "rejected"),
        ("escalate", "AAA's token", "disputed"),
        ("determine", "second", "determined"),
    ]
    told = Notice.objects.filter(kind="query-updated", shipper="AAA").order_by("pk")
    assert (told.count(), told.last().subject) == (5, "Query Q-000001 was determined: upheld")
    assert refused(queries.reply, query, SHIPPER, TODAY, "But…") == "illegal_step"


def test_an_illegal_step_or_a_stale_form_changes_nothing(ratchet, operator):
    query, staff = raised(ratchet), Actor.of_user(operator)
    seen = query.version
    assert refused(taken, query, operator, "uphold") == "illegal_step"
    taken(query, operator, "investigate")
    before = (Query.objects.values().get(), query.messages.count(), Notice.objects.count())
    assert refused(queries.take_step, query, "uphold", SHIPPER, TODAY, "Yes") == "forbidden"
    assert refused(queries.take_step, query, "reject", staff, TODAY, "No", version=seen) == "stale"
    assert refused(queries.take_step, query, "reject", staff, TODAY) == "required"
    assert refused(queries.assign, query, staff, TODAY, None, version=seen) == "stale"
    assert refused(queries.assign, query, staff, TODAY, User.objects.create_user("nobody")) == "invalid"
    assert (Query.objects.values().get(), query.messages.count(), Notice.objects.count()) == before


def test_a_shipper_never_gets_an_internal_note_or_its_file(ratchet, operator):
    query, staff = raised(ratchet), Actor.of_user(operator)
    secret = queries.note(query, staff, TODAY, "Secret", files=[ContentFile(b"secret", "a.txt")]).attachments.get()
    queries.assign(query, staff, TODAY, operator)

    assert [message.action for message in messages.messages_for(query, SHIPPER)] == ["raise"]
    assert [message.action for message in messages.messages_for(query, staff)] == ["raise", "note", "assign"]
    assert refused(messages.download, query, secret.pk, SHIPPER) == "not_found"
    assert refused(queries.note, query, SHIPPER, TODAY, "Mine") == "forbidden"
    assert not Notice.objects.filter(body__contains="Secret")
