from datetime import date

import pytest
from django.contrib.auth.models import User
from django.db import IntegrityError, transaction

from billing.models import Line, Run
from billing.models.queries import Concession
from billing.services.accounts.withheld import withheld_pence
from billing.services.queries import concessions, queries
from billing.services.queries.references import lines_of
from billing.services.runs import runs
from common.errors import Refusal
from ratchets.models import Ratchet
from tests.billing.queries.cast import SHIPPER, TODAY, amend, amounts, in_hand, line, refused, taken, verified
from tests.market import bill, change, meter

SRA = 348_220


def propose(query, pence, user, as_of=TODAY):
    return concessions.propose_credit(query, line("SRA"), pence, user, as_of, reason="Goodwill")


@pytest.fixture
def query(billed, operator):
    return in_hand(billed, operator)


@pytest.fixture
def credit(query, operator, approver):
    return lambda pence: concessions.approve(propose(query, pence, operator), approver, TODAY)


@pytest.fixture
def waive(operator, approver):
    def waive(query):
        concessions.approve(concessions.propose_waiver(query, operator, TODAY, reason="A fire"), approver, TODAY)

    return waive


@pytest.mark.slow
def test_a_credit_is_billed_once_though_its_draft_is_remade(query, credit):
    assert amend("2026-02", draft=True) == []
    credit(10_000)
    assert "will bill 1 agreed credit" in verified()
    assert amounts(amend("2026-02", draft=True)) == [("ADJ", -10_000)]
    runs.discard(Run.objects.get(type="amendment", state="draft"))

    (adjustment,) = amend("2026-02")
    assert (adjustment.original, adjustment.reference) == (line("SRA"), "Q-000001")
    assert (adjustment.invoice.net_pence, adjustment.invoice.vat_pence) == (-10_000, -2_000)
    assert ["Reason", "Goodwill"] in adjustment.explanation()["inputs"]
    assert amend("2026-03") == []
    assert list(lines_of(query)) == [adjustment]
    assert withheld_pence(date(2026, 4, 9)) == {line("SRA").invoice_id: 611_760}  # (£5,198 − £100) with VAT.
    assert "will bill" not in verified()


def test_approval_needs_a_second_person_who_is_an_approver(query, operator):
    proposal = propose(query, 100, operator)
    assert refused(concessions.approve, proposal, operator, TODAY) == "same_person"
    assert refused(concessions.approve, proposal, User.objects.create_user("x", is_staff=True), TODAY) == "forbidden"
    for decider in (operator, None):
        with pytest.raises(IntegrityError), transaction.atomic():
            Concession.objects.update(state="approved", decided_by=decider)
    assert refused(taken, query, operator, "reject") == "illegal_step"
    assert amend("2026-02") == []


def test_a_declined_or_lapsed_proposal_cannot_be_approved(query, operator, approver):
    declined, lapsed = propose(query, 100, operator), propose(query, 200, operator)
    concessions.decline(declined, approver, TODAY, "No grounds.")
    queries.withdraw(query, SHIPPER, TODAY)
    assert [refused(concessions.approve, one, approver, TODAY) for one in (declined, lapsed)] == ["illegal_step"] * 2
    assert refused(propose, query, 100, operator) == "illegal_step"


def test_credits_never_exceed_what_was_billed(query, operator, approver):
    assert refused(propose, query, SRA + 1, operator) == "exceeds_billed"
    assert refused(propose, query, 0, operator) == "invalid"
    assert refused(propose, query, 1, operator, date(2029, 4, 1)) == "before_cut_off"
    assert refused(concessions.propose_credit, query, line("ZCA"), 1, operator, TODAY, reason="x") == "invalid"
    assert refused(concessions.propose_credit, query, line("SRA"), 1, operator, TODAY, reason="") == "required"
    rest, too_much, first = (propose(query, pence, operator) for pence in (48_220, 48_221, 300_000))
    concessions.approve(first, approver, TODAY)
    assert refused(concessions.approve, too_much, approver, TODAY) == "exceeds_billed"
    concessions.approve(rest, approver, TODAY)
    assert amounts(amend("2026-02")) == [("ADJ", -300_000), ("ADJ", -48_220)]


def test_a_correction_that_is_not_yet_billed_counts_against_a_credit(query, operator, approver):
    proposal = propose(query, 1, operator)
    meter("2025-12-20", 1)
    assert refused(concessions.approve, proposal, approver, TODAY) == "exceeds_billed"


def test_a_charge_removed_before_its_credit_is_billed_takes_the_credit_with_it(credit):
    credit(10_000)
    meter("2025-12-20", 1)
    assert [pair for pair in amounts(amend("2026-02")) if pair[0] in ("SRA", "ADJ")] == [("SRA", -SRA)]


@pytest.mark.slow
def test_a_later_fall_in_the_charge_uses_up_the_credit_and_a_rise_restores_it(credit):
    def paid():
        return sum(Line.objects.filter(code__in=("SRA", "ADJ")).values_list("amount_pence", flat=True))

    credit(100_000)
    amend("2026-02")
    found = []
    for month, kwh in (("2026-03", 145_000), ("2026-04", 1), ("2026-05", 150_000)):
        meter("2025-12-20", kwh)
        amend(month)
        found.append(paid())
    assert found == [SRA - 100_000, 0, SRA - 100_000]
    verified()


def test_a_ratchet_waived_before_billing_still_raises_the_soq_and_covers_its_period(ratchet, operator, waive):
    waive(in_hand(ratchet, operator))
    meter("2026-01-10", 170_000)
    bill("2025-12", "2026-02")
    assert amounts(Line.objects.filter(code="SRA")) == [("SRA", 175_275)]  # From 150,000 kWh, not 100,000.
    assert Line.objects.get(code="ZCA", start="2026-01-01").kwh == 150_000
    verified()


@pytest.mark.slow
def test_a_waiver_after_billing_reverses_the_charge_less_what_was_credited(query, operator, credit, waive):
    credit(10_000)
    amend("2026-02")
    waive(query)
    assert Concession.objects.get(kind="waiver").amount_pence == 509_800
    assert refused(waive, query) == "not_waivable"
    assert refused(propose, query, 1, operator) == "exceeds_billed"
    verified()

    lines = amend("2026-03")
    assert amounts(lines) == [("ERA", -141_220), ("SRA", -SRA), ("ZRA", -30_360), ("ADJ", 10_000)]
    assert {one.reference for one in lines} == {"Q-000001"}
    assert lines[1].explanation()["inputs"][0] == ["Waived on 9 Feb 2026", "A fire"]
    assert amend("2026-04") == []


def test_a_waiver_is_not_approved_for_more_than_was_proposed(query, operator, approver):
    proposal = concessions.propose_waiver(query, operator, TODAY, reason="A fire")
    assert refused(concessions.propose_waiver, query, operator, TODAY, reason="Again") == "duplicate"
    meter("2025-12-20", 160_000)
    assert refused(concessions.approve, proposal, approver, TODAY) == "stale"


def test_a_waiver_does_not_pass_to_another_shipper(billed, operator, waive):
    waive(in_hand(line("SRA"), operator))
    change("2025-12-01", shipper="BBB")
    found = [(one.invoice.shipper_id, one.amount_pence) for one in amend("2026-02") if one.code == "SRA"]
    # Under 0665 the new shipper's Ratchet Period is its own 31 days.
    assert found == [("AAA", -SRA), ("BBB", 117_335)]


def test_a_covered_month_is_waived_through_its_peak_and_no_other_day(ratchet, operator, waive):
    meter("2025-12-22", 210_000)
    meter("2025-12-23", 230_000)
    with pytest.raises(Refusal, match="pays once, for the breach of 23 Dec 2025"):
        waive(in_hand(ratchet, operator))
    waive(in_hand(Ratchet.objects.get(gas_day="2025-12-23"), operator))
    bill("2025-12", "2026-01")
    assert not Line.objects.exclude(event="")

    meter("2025-12-23", 1)
    charged = [(one.code, one.amount_pence) for one in amend("2026-02") if one.event]
    assert charged == [("PMC", Ratchet.objects.get(gas_day="2025-12-22").amount_pence)]
