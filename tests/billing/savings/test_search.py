"""A shipper that has only the API looks for a lower bill than the honest one, for the same gas."""

import os
from datetime import date
from pathlib import Path

import pytest
from django.db.models import Sum

from billing.models import Line
from tests import market
from tests.billing.savings import steps, winter
from tests.billing.savings.search import Search, draw
from tests.billing.savings.steps import Challenge, KeepBack, LeaveDm, Misstate, Revise, Switch
from tests.billing.savings.winter import BY_KWH, BY_READS, GAS, PEAKS, Sequence, play
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db

SEQUENCES = int(os.environ.get("TEST_SEQUENCES", 4))
_, NOVEMBER, JANUARY, FEBRUARY = PEAKS


@shared_market
def autumn():
    winter.build()


@pytest.fixture(scope="module")
def results():
    """Those with every safeguard on, so that the honest winters are played once."""
    return {}


def searched(results, *sequences):
    search = Search(results)
    for sequence in sequences:
        search.examine(sequence)
    return search


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [[4], range(SEQUENCES)], ids=["one", "more"])
def test_every_saving_is_shown_to_the_operator_or_is_in_the_manual(autumn, results, seeds):
    search = searched(results, *map(draw, seeds))
    print(search.summary())

    assert search.unexplained() == []
    assert search.savings


def test_the_manual_lists_each_edge():
    rules = (Path(__file__).parents[3] / "docs" / "rules.md").read_text(encoding="utf-8")
    listed = " ".join(rules.split("## Surprising results")[1].split("\n## ")[0].split())

    assert [edge for edge in steps.EDGES if edge not in listed] == []


@pytest.mark.slow
def test_the_honest_shipper_pays_the_same_by_reads_as_by_kwh_and_is_on_no_list(autumn, results):
    by_kwh, by_reads = (Search(results).result(Sequence(mprn, "0665")) for mprn in (BY_KWH, BY_READS))

    assert by_kwh.charges == by_reads.charges
    for result in (by_kwh, by_reads):
        assert {one.day: one.kwh for one in result.timeline.ratchets} == {
            day: GAS[day] for day in (NOVEMBER, JANUARY, FEBRUARY)
        }
        assert not (result.held or result.no_actual or result.low_bookings or result.answers["refused"])


@pytest.mark.slow
def test_the_bill_that_is_compared_is_what_the_invoices_come_to(autumn):
    def invoiced(result):
        market.bill("2026-01", "2026-09")
        lines = Line.objects.issued().filter(site=BY_KWH)
        assert lines.filter(invoice__run__type="amendment") and lines.filter(invoice__shipper="BBB")
        return lines.aggregate(pence=Sum("amount_pence"))["pence"], result.charges.total()

    tried = (KeepBack(NOVEMBER, sent_after=50), Switch(date(2025, 12, 10)), LeaveDm(date(2026, 4, 1)))
    billed, compared = play(Sequence(BY_KWH, "0665", tried), invoiced)

    assert billed == compared


@pytest.mark.slow
def test_a_late_correction_can_keep_a_booking_off_the_list(autumn, results):
    booking, correction = Revise(date(2025, 11, 18), 80_000, hours=5), Misstate(min(PEAKS), -24_000, after=20)
    savings = searched(results, Sequence(BY_KWH, "0665", (correction, booking))).savings

    assert {one.sequence.steps: one.explanation for one in savings} == {
        (booking,): steps.LOW,
        (correction, booking): steps.PASSES,
    }


SAFEGUARDS = {
    "late quantities are held": (
        "settlement.services.held.lowering.lowered_sites",
        lambda *_: set(),
        Misstate(FEBRUARY, -56_000, after=6),
    ),
    "days with no actual are listed": (
        "reporting.services.reports.sheets.missing_actuals.gaps",
        lambda _: iter(()),
        KeepBack(FEBRUARY, estimate=True),
    ),
    "low bookings are listed": (
        "ratchets.rules.replay.low_bookings.peak_above",
        lambda *_: None,
        Revise(date(2026, 1, 31), 139_000, hours=5),
    ),
    "a return has the season of a reduction": (
        "ratchets.rules.replay.walk.was_dm_in_year_before",
        lambda *_: False,
        LeaveDm(date(2026, 4, 1), days=1, soq=40_000),
    ),
    "a return has no soft landing": (
        "ratchets.rules.replay.timeline.was_dm_in_year_before",
        lambda *_: False,
        LeaveDm(date(2025, 12, 10), days=1, soq=125_000),
    ),
    "a late query withholds nothing": (
        "billing.services.accounts.withheld.may_withhold",
        lambda *_: True,
        Challenge(date(2026, 3, 8), "ratchet"),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("safeguard", SAFEGUARDS)
def test_the_search_fails_without_a_safeguard(autumn, results, monkeypatch, safeguard):
    name, switched_off, step = SAFEGUARDS[safeguard]
    sequence = Sequence(BY_KWH, "0665", (step,))
    assert searched(results, sequence).unexplained() == []

    monkeypatch.setattr(name, switched_off)
    search = searched({one: result for one, result in results.items() if not one.steps}, sequence)

    assert len(search.unexplained()) == 1
