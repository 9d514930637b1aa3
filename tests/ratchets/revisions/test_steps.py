from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connection

from common.errors import FileRefused, Refusal
from common.services.loading import void
from ratchets.models import Accrual, CapacityRevision, Quotation, RevisionStep
from ratchets.services.revisions import quotations, revisions
from ratchets.services.revisions.revision_status import status_of
from register.models import Notice
from tests import market
from tests.market import MPRN
from tests.ratchets.revisions.referrals import (
    ASKED,
    TERMS,
    TOKEN,
    assess,
    day,
    in_works,
    operator,
    premium,
    quoted,
    refer,
    refused,
    told,
)
from tests.shared_markets import shared_market

STEPS = {
    "assess": lambda revision, **how: revisions.assess(revision, "approved", **how),
    "quote": lambda revision, **how: quotations.issue(revision, **TERMS, **how),
    "accept": quotations.accept,
    "decline": quotations.decline,
    "complete": quotations.complete,
    "withdraw": revisions.withdraw,
}
WORKS = {"outcome": "site-works", "decided_on": "2025-11-19"}
QUOTED = {**WORKS, "quoted_on": "2025-12-08"}
ACCEPTED = {**QUOTED, "accepted_on": "2026-01-06"}


@shared_market
def site():
    market.register()


def loaded(soq=ASKED, **dates):
    market.revise("2025-11-03", soq, **dates)
    return CapacityRevision.objects.get()


def everything():
    return [list(model.objects.values()) for model in (CapacityRevision, Quotation, RevisionStep, Notice, Accrual)]


@pytest.mark.parametrize(
    ("dates", "on", "state", "status", "legal"),
    [
        ({"soq": 150_000, "effective_from": "2025-12-01"}, "2025-11-30", "requested", None, "withdraw"),
        ({"soq": 150_000, "effective_from": "2025-12-01"}, "2025-12-01", "applied", None, ""),
        ({}, "2025-11-03", "referred", None, "assess withdraw"),
        ({}, "2025-11-02", "referred", None, ""),
        ({"outcome": "approved", "decided_on": "2025-11-19"}, "2025-11-19", "approved", None, ""),
        ({"outcome": "rejected", "decided_on": "2025-11-19"}, "2025-11-19", "rejected", None, ""),
        ({"withdrawn_on": "2025-11-05"}, "2025-11-05", "withdrawn", None, ""),
        (WORKS, "2025-11-20", "site-works", None, "quote withdraw"),
        (QUOTED, "2026-03-08", "site-works", "issued", "accept decline"),
        (QUOTED, "2026-03-09", "lapsed", "expired", ""),
        ({**QUOTED, "withdrawn_on": "2025-12-09"}, "2026-04-01", "withdrawn", "declined", ""),
        (ACCEPTED, "2026-04-01", "site-works", "accepted", "complete withdraw"),
        ({**WORKS, "accepted_on": "2026-01-06"}, "2026-04-01", "site-works", "accepted", "complete withdraw"),
        ({**ACCEPTED, "withdrawn_on": "2026-02-01"}, "2026-04-01", "withdrawn", "cancelled", ""),
        ({**ACCEPTED, "completed_on": "2026-03-13"}, "2026-03-13", "site-works", "completed", ""),
        ({**ACCEPTED, "completed_on": "2026-03-13"}, "2026-03-14", "applied", "completed", ""),
    ],
)
def test_a_loaded_revision_takes_its_legal_steps_and_no_other(site, dates, on, state, status, legal):
    revision, as_of = loaded(**dates), day(on)
    found = status_of(revision, as_of)
    assert (found.state, list(found.steps)) == (state, legal.split())
    assert Quotation.objects.with_status(as_of).values_list("status", flat=True).first() == status
    before = everything()
    for name, step in STEPS.items():
        if name not in legal:
            assert refused(step, revision, by=TOKEN, as_of=as_of).code == "illegal_step"
    assert everything() == before
    if legal:
        STEPS[legal.split()[0]](revision, by=TOKEN, as_of=as_of)
        assert status_of(revision, as_of).steps != found.steps


def test_each_step_records_who_and_when_and_the_shipper_hears_of_those_not_its_own(site):
    revision = quotations.complete(in_works(), by=operator(), as_of=day("2026-03-16"), on=day("2026-03-13"))
    assert [(step.kind, str(step.day), step.actor, step.user) for step in revision.steps.all()] == [
        ("requested", "2025-11-03", TOKEN, None),
        ("site-works", "2025-11-19", "operator", operator()),
        ("quoted", "2025-12-08", "operator", operator()),
        ("accepted", "2026-01-06", TOKEN, None),
        ("completed", "2026-03-13", "operator", operator()),
    ]
    assert [past.history_change_reason for past in revision.quotation.history.order_by("history_id")] == [
        "Quotation issued by operator",
        f"Quotation accepted by {TOKEN}",
        "Works completed by operator",
    ]
    assert revision.history.count() == 5
    assert told() == ["site-works", "quoted", "completed"]
    assert "£42,500.00" in Notice.objects.get(kind="revision-quoted").body


def test_the_shipper_that_now_holds_the_site_is_told(site):
    revision = refer()
    market.change("2025-11-11", shipper="BBB")
    assess(revision, "approved", "2025-11-19")
    assert (told("AAA"), told("BBB")) == ([], ["approved"])


def test_a_step_on_what_has_since_been_corrected_or_voided_is_stale(site):
    revision, how = loaded(), {"by": operator(), "as_of": day("2025-11-10")}
    seen = status_of(revision, how["as_of"]).version
    loaded(soq=300_000)
    assert refused(revisions.assess, revision, "approved", version=seen, **how).code == "stale"
    void(revision, reason="The wrong site.")
    assert refused(revisions.assess, revision, "approved", **how).code == "stale"


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"scope": " "}, "scope"),
        ({"scope": "a\0b"}, "scope"),
        ({"price_pence": -1}, "price_pence"),
        ({"lead_time_days": 0}, "lead_time_days"),
        ({"on": day("2025-11-18")}, "on"),
        ({"on": day("2025-12-09")}, "on"),
    ],
)
def test_a_bad_quotation_is_refused_and_leaves_nothing(site, change, field):
    revision = loaded(**WORKS)
    assert refused(quotations.issue, revision, **TERMS | change, by=TOKEN, as_of=day("2025-12-08")).field == field
    assert not Quotation.history.exists()


def test_an_assessment_needs_a_known_outcome_and_a_rejection_its_reason(site):
    revision, how = refer(), {"by": operator(), "as_of": day("2025-11-10")}
    assert refused(revisions.assess, revision, "maybe", **how).field == "outcome"
    assert refused(revisions.assess, revision, "rejected", **how).field == "note"
    assert refused(revisions.assess, revision, "approved", note="x" * 4_001, **how).field == "note"
    assert status_of(revision, how["as_of"]).state == "referred"


def test_a_referral_at_a_site_that_has_ended_cannot_be_approved_but_can_be_rejected(site):
    revision = refer()
    market.change("2025-11-06", status="ended")
    assert "not a live Class 1 or 2 site" in str(refused(assess, revision, "approved", "2025-11-10"))
    assert assess(revision, "rejected", "2025-11-10").outcome == "rejected"


def test_a_correction_moves_the_quotation_with_it_and_keeps_its_terms(site):
    reference = in_works().reference
    market.revise("2025-11-03", ASKED, reference, quoted_on="2025-12-09", accepted_on=None)
    quotation = Quotation.objects.get()
    assert (quotation.issued_on, quotation.accepted_on, quotation.price_pence) == (day("2025-12-09"), None, 4_250_000)
    assert status_of(quotation.revision, day("2026-01-07")).steps == ("accept", "decline")


def test_a_correction_that_removes_the_quotation_lets_another_be_issued(site):
    revision = quoted()
    market.revise("2025-11-03", ASKED, revision.reference, quoted_on=None)
    assert not Quotation.objects.exists()
    again = quotations.issue(revision, **TERMS | {"price_pence": 100}, by=operator(), as_of=day("2025-12-10"))
    assert again.quotation.price_pence == 100
    assert [past.history_type for past in Quotation.history.order_by("history_id")] == ["+", "-", "+"]


def test_a_file_that_contradicts_the_quotation_is_refused(site):
    revision = quoted()
    with pytest.raises(FileRefused):
        market.revise("2025-11-03", ASKED, revision.reference, outcome="approved")
    assert Quotation.objects.get().issued_on == day("2025-12-08")


def test_a_correction_within_the_cap_cancels_the_quotation_and_the_premium(site):
    revision = quoted()
    assert revision.accrual.premium_pence == premium(19, 6)
    market.revise("2025-11-03", 190_000, revision.reference)
    assert Quotation.objects.with_status(day("2025-12-09")).get().status == "cancelled"
    assert (status_of(revision, day("2025-12-09")).state, Accrual.objects.get().premium_pence) == ("applied", 0)


def test_voiding_takes_the_quotation_too_and_leaves_its_history(site):
    void(quoted(), reason="The wrong site.", user=operator())
    assert everything()[:3] == [[], [], []]
    last = Quotation.history.latest("history_id")
    assert (last.history_type, last.price_pence) == ("-", 4_250_000)


def race(*calls):
    start = Barrier(len(calls))

    def run(call):
        try:
            start.wait()
            call()
            return "done"
        except Refusal as refusal:
            return refusal.code
        finally:
            connection.close()

    with ThreadPoolExecutor(len(calls)) as pool:
        return sorted(pool.map(run, calls))


def test_of_two_steps_that_race_one_is_taken(committed):
    market.register()
    assert race(refer, refer) == ["done", "referral_open"]
    revision = assess(CapacityRevision.objects.get(site=MPRN), "site-works", "2025-11-19")
    how = {"by": TOKEN, "as_of": day("2025-12-08")}
    quotations.issue(revision, **TERMS, **how)
    answers = race(lambda: quotations.accept(revision, **how), lambda: quotations.decline(revision, **how))
    assert answers == ["done", "illegal_step"]
    assert revision.steps.filter(kind__in=["accepted", "declined"]).count() == 1
