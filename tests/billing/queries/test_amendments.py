"""Every kind of fact, corrected or voided, reaches the next Amendment invoice as a difference."""

from datetime import date

import pytest

from billing.models import Line, Run
from billing.services.runs import issuing, revisits
from common.services.loading import void
from ratchets.models import CapacityRevision, RuleSet
from register.models import SupplyPointChange
from tariffs.models import Tariff
from tests.billing.queries.cast import amend, amounts, line, verified
from tests.market import MPRN, bill, change, load, meter, register, revise, use_regime

ECN = {"effective_from": "2026-01-01", "effective_to": "2026-01-31", "network": "EE", "exit_zone": "EA1"}


def exit_rate(pence):
    load("tariffs", [{**ECN, "code": "ECN", "pence": pence}])


def paid(lines, *codes):
    return [(one.invoice.shipper_id, one.code, one.amount_pence) for one in lines if one.code in codes]


CHANGES = {
    "quantity": (
        lambda: meter("2025-12-21", 170_000),
        lambda: line("SRA").site.quantities.latest("gas_day"),
        # 20,000 kWh more at 0.0307p: January's 31 days, and the 92 from 1 October.
        [("AAA", "ECN", 19_034), ("AAA", "ERA", 56_488)],
    ),
    "booking": (
        lambda: revise("2025-11-20", 160_000, effective_from="2025-12-01"),
        lambda: CapacityRevision.objects.get(),
        [("AAA", "ECN", 57_102), ("AAA", "ECN", 9_517), ("AAA", "ERA", -141_220)],
    ),
    "shipper": (
        lambda: change("2026-01-22", shipper="BBB"),
        lambda: SupplyPointChange.objects.latest("effective_from"),
        [("AAA", "ECN", -46_050), ("BBB", "ECN", 46_050)],
    ),
    "tariff": (
        lambda: exit_rate("0.0407"),
        lambda: Tariff.objects.latest("pk"),
        [("AAA", "ECN", 46_500)],
    ),
    "rule set": (
        lambda: use_regime("standard", "2025-12-01"),
        lambda: RuleSet.objects.latest("effective_from"),
        [("AAA", "ERA", -141_220)],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", CHANGES)
def test_a_fact_is_billed_as_a_difference_and_voiding_it_undoes_that(billed, kind):
    make, fact, expected = CHANGES[kind]
    make()
    assert "the next amendment will bill" in verified()
    first = [one for one in amend("2026-02") if one.due_in.month.month != 2]
    assert sorted(paid(first, "ECN", "ERA")) == sorted(expected)

    void(fact(), reason="Entered in error")
    second = [one for one in amend("2026-03") if one.due_in.month.month != 2]
    assert sorted(amounts(second)) == sorted((one.code, -one.amount_pence) for one in first)
    assert all(one.original.code == one.code and one.original.due_in == one.due_in for one in second)
    assert "will bill" not in verified()


def test_removing_one_ratchet_reprices_the_next(ratchet):
    meter("2026-01-10", 170_000)
    bill("2025-12", "2026-02")
    meter("2025-12-20", 90_000)
    first, second = Line.objects.filter(code="SRA").order_by("pk")
    found = [(one.original, one.amount_pence) for one in amend("2026-03") if one.code == "SRA"]
    assert found == [(first, -348_220), (second, 465_555)]


def test_a_difference_is_linked_to_the_stretch_that_was_wrong(db):
    register()
    revise("2025-11-01", 120_000, effective_from="2025-12-15")
    bill("2025-12")
    revise("2025-11-01", 130_000, effective_from="2025-12-15")
    assert {one.original.start for one in amend("2026-01")} == {date(2025, 12, 15)}


@pytest.mark.slow
def test_the_cut_off_spares_march_and_amends_april(db):
    register(effective_from="2022-04-01")
    load("tariffs", tariffs("2022-04-01", "2023-04-30", "0.1"))
    meter("2023-03-10", 150_000)
    bill("2023-03", "2023-04", only="capacity")

    def amended(month, pence):
        load("tariffs", tariffs("2022-04-01", "2023-04-30", pence))
        return sorted({(one.due_in.month.month, one.event) for one in amend(month, only="amendment")})

    assert amended("2026-03", "0.2") == [(3, ""), (4, ""), (4, "ratchet:2023-03-10")]
    assert amended("2026-04", "0.3") == [(4, "")]
    verified()


def tariffs(first, last, pence):
    days = {"effective_from": first, "effective_to": last, "network": "EE", "pence": pence}
    return [{**days, "code": code, "band": "large"} for code in ("ZCA", "CCA", "ECN", "ZCO")]


def test_a_held_site_catches_up_once(ratchet):
    register("7100000019", product_class=4, aq=12_000, soq=None, shq=None, sector="D", euc="01BPD")
    bill("2025-12", "2026-01", only="capacity")
    assert amend("2026-01", only="amendment") == []
    assert [hold.site_id for hold in revisits.open_holds()] == ["7100000019"] * 2

    load(
        "load-factors", [{"gas_year": year, "ldz": "EA", "euc": "01BPD", "load_factor": "0.3"} for year in (2024, 2025)]
    )
    caught_up = [one for one in amend("2026-02") if one.code == "ECN"]
    # An SOQ of 110 kWh at 0.0307p for 31 days.
    assert [(one.due_in.month.month, one.amount_pence) for one in caught_up] == [(12, 105), (1, 105)]
    assert not revisits.open_holds().filter(due_in__type="capacity")
    assert amend("2026-03") == []


@pytest.mark.slow
@pytest.mark.parametrize("run_type", ["capacity", "amendment"])
def test_a_correction_between_a_draft_and_its_issue_reaches_the_amendment_after(billed, run_type):
    meter("2025-12-20", 140_000)
    amend("2026-02", draft=True)
    draft = Run.objects.get(type=run_type, state="draft")
    assert not revisits.is_stale(draft)
    meter("2025-12-20", 1)
    assert revisits.is_stale(draft)
    issuing.issue(draft, date(2026, 3, 9))
    verified()

    bill("2026-02", "2026-03")
    ecn = Line.objects.filter(site=MPRN, code__in=("ECN", "ERA")).values_list("amount_pence", flat=True)
    assert sum(ecn) == 371_470  # 100,000 kWh at 0.0307p for the 121 days from December to March.
