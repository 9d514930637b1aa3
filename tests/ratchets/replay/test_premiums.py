"""The 0684 charges, reached through the workflow. The site has an SOQ of 100,000 and a cap of 200,000."""

from decimal import Decimal

import pytest

from ratchets.models import Ratchet
from ratchets.services.replay.replays import replay_of
from ratchets.services.revisions import quotations, revisions
from ratchets.services.revisions.revision_status import status_of
from register.models import SoqPeriod
from tests import market
from tests.market import MPRN
from tests.ratchets.revisions.referrals import (
    ASKED,
    TOKEN,
    assess,
    day,
    in_works,
    ldz_daily,
    operator,
    pence,
    premium,
    quoted,
    refer,
)
from tests.shared_markets import shared_market

LATER = day("2026-12-01")


pytestmark = pytest.mark.usefixtures("site")


@shared_market
def site():
    market.register()


def lines(*codes):
    """Each charge that the replay gives to billing, by month, shipper and code."""
    return [
        (f"{event.day:%Y-%m}", charge.site.shipper, charge.code, charge.amount_pence)
        for event in replay_of(MPRN, LATER).events
        for charge in event.charges
        if not codes or charge.code in codes
    ]


def outcome(revision):
    found = status_of(revision, LATER)
    assert found.premium.amount_pence == sum(line[-1] for line in lines("PDC"))
    return found.premium.days_charged, found.premium.amount_pence


def test_a_day_of_premium_is_a_tenth_more_than_the_request_less_what_is_charged():
    assert ldz_daily(ASKED) == 260_000 * Decimal("0.0890")
    assert ldz_daily(100_000) == 100_000 * Decimal("0.1093")
    assert premium(1) == 25_454 - 10_930


def test_an_approved_request_bears_twelve_premium_days():
    revision = assess(refer("2025-11-03"), "approved", "2025-11-19")
    assert outcome(revision) == (12, 174_288) == (12, premium(12))
    held = SoqPeriod.objects.on(day("2025-11-20")).get()
    assert (held.start, held.soq, held.charged_soq, held.cap) == (day("2025-11-20"), ASKED, ASKED, ASKED)


def test_a_request_that_needs_site_works_bears_forty_eight():
    revision = assess(refer("2025-10-01"), "site-works", "2025-10-17")
    assert status_of(revision, LATER).window_closes_on == day("2025-12-08")
    assert outcome(revision) == (48, 697_152) == (48, premium(22, 20, 6))


def test_twelve_days_across_christmas_skip_three_bank_holidays_and_are_billed():
    revision = refer("2025-12-15")
    assert status_of(revision, day("2025-12-15")).day_12 == day("2026-01-05")
    assess(revision, "approved", "2026-01-05")
    market.bill("2026-01", "2026-02")
    billed = market.summed([row for row in market.report("charges") if row["code"] == "PDC"], "billing_month")
    assert billed == {("2026-01",): premium(10), ("2026-02",): premium(2)}
    assert outcome(revision) == (12, 174_288)


def test_forty_eight_days_across_christmas():
    revision = quoted()
    assert status_of(revision, LATER).window_closes_on == day("2026-01-13")
    assert [line[-1] for line in lines()] == [premium(19), premium(21), premium(8)]
    assert outcome(revision) == (48, 697_152)


def test_a_late_result_keeps_the_window_open_and_moves_day_48():
    revision = assess(refer("2025-10-01"), "site-works", "2025-10-22")
    assert status_of(revision, LATER).day_48 == day("2025-12-11")
    assert outcome(revision) == (51, premium(22, 20, 9))


def test_an_early_result_does_not_bring_day_48_forward():
    assert outcome(assess(refer("2025-10-01"), "site-works", "2025-10-03"))[0] == 48


def test_a_rejection_closes_the_window_on_its_day():
    assert outcome(assess(refer("2025-11-03"), "rejected", "2025-11-10")) == (5, premium(5))
    assert SoqPeriod.objects.get().soq == 100_000


def test_every_calendar_day_is_charged_from_acceptance_to_completion():
    revision = quotations.complete(in_works("2026-01-06"), by=operator(), as_of=day("2026-03-13"))
    assert outcome(revision) == (109, premium(19, 21, 2 + 26, 28, 13))
    assert revision.fate.takes_effect_on == day("2026-03-14")


def test_acceptance_after_the_window_closed_opens_it_again_and_leaves_the_gap_exposed():
    revision = quotations.complete(in_works("2026-02-20"), by=operator(), as_of=day("2026-03-02"))
    assert outcome(revision) == (48 + 11, premium(19, 21, 8, 9, 2))
    market.meter("2026-01-13", 110_000)
    market.meter("2026-01-14", 120_000)
    market.meter("2026-02-20", 130_000)
    treatments = Ratchet.objects.order_by("gas_day").values_list("treatment", flat=True)
    assert [name == "window" for name in treatments] == [True, False, True]


def test_declining_closes_the_window_that_day():
    revision = quotations.decline(quoted(), by=TOKEN, as_of=day("2025-12-10"))
    assert outcome(revision) == (27, premium(19, 8))


def test_withdrawal_before_the_result_counts_as_never_made():
    revision = refer("2026-01-09")
    market.meter("2026-01-10", 250_000)
    assert lines("PMC") == []
    revisions.withdraw(revision, by=TOKEN, as_of=day("2026-01-13"))
    assert outcome(revision) == (0, 0)
    assert lines() == [("2026-01", "AAA", "PMC", pence(365 * (ldz_daily(250_000) - ldz_daily(100_000))))]


def test_a_ratchet_in_the_window_is_free_and_lowers_the_premium_once_it_is_charged():
    quoted()
    market.meter("2025-11-10", 230_000)
    assert lines() == [
        ("2025-11", "AAA", "PDC", premium(19)),
        ("2025-12", "AAA", "PDC", premium(21, charged=200_000)),
        ("2026-01", "AAA", "PDC", premium(8, charged=200_000)),
    ]


def test_a_covered_month_waives_the_premium_and_puts_off_the_new_charged_soq():
    market.meter("2025-11-02", 250_000)
    revision = assess(refer("2025-11-03"), "approved", "2025-11-19")
    assert status_of(revision, LATER).premium.days_waived == 12
    assert lines() == [("2025-11", "AAA", "PMC", 4_204_800)]
    assert pence(365 * (ldz_daily(250_000) - ldz_daily(100_000))) == 4_204_800
    charged = [SoqPeriod.objects.on(day(on)).get().charged_soq for on in ("2025-11-30", "2025-12-01")]
    assert charged == [100_000, ASKED]


def test_the_premium_is_waived_from_may():
    revision = assess(refer("2026-04-23"), "approved", "2026-05-12")
    assert outcome(revision) == (5, premium(5, year=2026))
    assert status_of(revision, LATER).premium.days_waived == 7


def test_the_premium_starts_again_in_september():
    revision = assess(refer("2026-08-20"), "approved", "2026-09-08")
    assert outcome(revision) == (6, premium(6, year=2026))


def test_a_soft_landing_waives_the_premium_until_its_anniversary():
    other = "7100000109"
    market.register(other, product_class=3, effective_from="2024-04-01")
    market.change("2024-11-12", other, soq=100_000, shq=15_000, **{"class": 2})
    found = status_of(assess(refer("2025-11-03", other), "approved", "2025-11-19"), LATER).premium
    assert (found.days_waived, found.days_charged, found.amount_pence) == (6, 6, premium(6))


def test_each_shipper_pays_for_its_own_days_of_a_window():
    revision = refer("2025-11-03")
    market.change("2025-11-11", shipper="BBB")
    assess(revision, "approved", "2025-11-19")
    assert lines() == [("2025-11", "AAA", "PDC", premium(5)), ("2025-11", "BBB", "PDC", premium(7))]
    assert status_of(revision, LATER, shipper="BBB").premium.amount_pence == premium(7)


def test_nothing_is_due_with_the_0684_rules_off():
    market.use_regime("0665", pmc_rules="no")
    assert outcome(assess(refer(), "approved", "2025-11-19")) == (0, 0)


def test_the_working_gives_the_days_charged_and_waived():
    market.use_regime("0665", premium_uplift="0.25")
    (charge,) = status_of(assess(refer("2025-11-03"), "rejected", "2025-11-10"), LATER).premium.charges
    working = charge.explain()
    assert charge.amount_pence == pence(5 * (Decimal("1.25") * ldz_daily(ASKED) - ldz_daily(100_000)))
    assert [(run["from"], run["days"], run["reason"]) for run in working.days] == [
        ("2025-11-04", 4, ""),
        ("2025-11-08", 2, "Not a business day"),
        ("2025-11-10", 1, ""),
    ]


def test_a_month_of_breaches_pays_once_for_its_peak_and_nothing_for_its_ratchets():
    for on, kwh in (("2025-12-02", 150_000), ("2025-12-09", 240_000), ("2025-12-16", 210_000)):
        market.meter(on, kwh)
    assert lines() == [("2025-12", "AAA", "PMC", pence(365 * (ldz_daily(240_000) - ldz_daily(100_000))))]


def test_the_next_month_is_measured_from_the_soq_on_its_first_even_if_that_is_not_yet_charged():
    market.meter("2025-12-30", 240_000)
    market.meter("2026-01-20", 220_000)
    assert lines()[1] == ("2026-01", "AAA", "PMC", pence(365 * (ldz_daily(220_000) - ldz_daily(200_000))))


def test_the_first_of_two_equal_peaks_decides_who_pays():
    market.use_regime("0665", breach_multiplier=2)
    market.change("2025-12-10", shipper="BBB")
    market.meter("2025-12-09", 240_000)
    market.meter("2025-12-11", 240_000)
    assert lines() == [("2025-12", "AAA", "PMC", pence(2 * 365 * (ldz_daily(240_000) - ldz_daily(100_000))))]


def test_a_higher_breach_inside_the_window_is_not_the_peak():
    assess(refer("2025-11-03"), "rejected", "2025-11-19")
    market.meter("2025-11-19", 255_000)
    market.meter("2025-11-20", 210_000)
    assert lines() == [("2025-11", "AAA", "PMC", pence(365 * (ldz_daily(210_000) - ldz_daily(100_000))))]


@pytest.mark.parametrize(
    ("on", "kwh", "due"),
    [
        ("2025-09-01", 200_001, True),
        ("2025-09-01", 200_000, False),
        ("2025-08-31", 250_000, False),
        ("2026-05-01", 250_000, False),
    ],
)
def test_only_a_day_above_the_cap_from_september_to_april_is_a_breach(on, kwh, due):
    market.meter(on, kwh)
    assert [line[-1] for line in lines("PMC")] == [pence(365 * (ldz_daily(kwh) - ldz_daily(100_000)))] * due
