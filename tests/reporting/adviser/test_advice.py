"""The published example's site: Class 2 in EA1, with an SOQ of 100,000 and an SHQ of 15,000."""

import pytest

from common.errors import Refusal
from ratchets.rules.replay.facts import Revision, Site
from register.rules.registration import resolve
from reporting.rules.adviser import caveats
from tests.paper import FIRST, booked, changed, day, span
from tests.reporting.adviser.sites import advised

EVE = "2025-09-30"


def winter(year, peak=None, on="01-15", base=50_000):
    gas = dict.fromkeys(span(f"{year}-10-01", f"{year + 1}-05-31"), base)
    return gas | ({day(f"{year + (on < '10')}-{on}"): peak} if peak else {})


def advice_on(gas, as_of=EVE, regime="standard", *facts, first=None, start=None, **options):
    revisions = [fact for fact in facts if isinstance(fact, Revision)]
    changes = [FIRST._replace(**first or {}), *(fact for fact in facts if fact not in revisions)]
    return advised(Site(resolve(changes), revisions, gas), day(as_of), regime, start=start and day(start), **options)


def notes(advice):
    return " ".join(caveats.notes(advice))


def refusal(*arguments, **options):
    with pytest.raises(Refusal) as refused:
        advice_on(*arguments, **options)
    return refused.value.code


SMALL = {"aq": 50_000, "soq": 400, "shq": 40}


def test_at_double_rate_a_flat_tariff_books_the_peak():
    advice = advice_on(winter(2024, 300, base=200), first=SMALL, rates_on=day(EVE))

    assert (advice.cheapest.soq, advice.ratchet_free.soq, advice.exact) == (300, 300, True)
    assert advice.saving_pence == pytest.approx(advice.today.mean.total / 4, abs=20)  # 36 lines are rounded.
    assert caveats.summary(advice).endswith("That SOQ would also have avoided every ratchet.")


def test_one_spike_in_five_winters_is_cheaper_to_ratchet_and_good_faith_is_beside_it():
    gas = {then: kwh for year in range(2020, 2025) for then, kwh in winter(year, 300, base=200).items()}
    advice = advice_on(gas | {day("2023-02-01"): 380}, first=SMALL)

    assert (advice.cheapest.soq, advice.cheapest.ratchet_count, advice.ratchet_free.soq) == (300, 1, 380)
    assert "A shipper must book in good faith. Avoiding every ratchet takes 380 kWh" in caveats.summary(advice)
    assert caveats.footing(advice) == "good"


def test_a_saving_of_pence_is_no_reason_to_ratchet():
    advice = advice_on(winter(2024, 300, base=100), EVE, "0665", first=SMALL)

    assert advice.cheapest.soq < 300
    assert "But 300 kWh avoids every ratchet for only £0.0" in caveats.summary(advice)


def test_a_booking_just_short_of_a_breach_says_what_a_colder_winter_would_cost():
    site = {**SMALL, "effective_from": day("2022-04-01"), "shq": 30, "sector": "D"}
    advice = advice_on(winter(2021, 300, base=100), "2022-09-30", "0665", first=site, rates_on=day("2022-10-01"))

    # The last-resort charge is not back-charged, so each kWh less saves a little, until the cap is below the peak.
    assert advice.cheapest.soq == 150
    assert advice.if_colder(advice.cheapest) > advice.if_colder(advice.ratchet_free)
    assert "With 10% more gas each day, 150 kWh would cost" in notes(advice)


@pytest.mark.parametrize(
    ("as_of", "start"), [("2025-09-30", "2025-10-01"), ("2026-01-30", "2026-01-31"), ("2026-01-31", "2026-10-01")]
)
def test_by_default_it_starts_on_the_first_day_that_may_be_a_reduction(as_of, start):
    advice = advice_on(winter(2024), as_of)

    assert (advice.outlook.start, advice.cheapest.soq < 100_000) == (day(start), True)


def test_out_of_the_reduction_months_only_rises_are_tried():
    advice = advice_on(winter(2024), "2026-02-10", start="2026-02-11")

    assert min(option.soq for option in (*advice.tried, *advice.curve)) == 100_000
    assert "No reduction is tried" in notes(advice)


def test_the_shq_bounds_the_booking_and_another_can_be_tried():
    gas = winter(2024, base=100)
    advice = advice_on(gas, first=SMALL)

    assert (advice.cheapest.soq, advice.curve[0].soq) == (160, 160)
    assert "A lower SHQ might save more." in notes(advice)
    assert advice_on(gas, first=SMALL, shq=20).cheapest.soq == 100
    assert advice_on(gas, first=SMALL, shq=200).ratchet_free.soq == 400


def test_a_peak_above_24_hours_of_the_shq_needs_a_referral_and_a_higher_shq():
    advice = advice_on(winter(2024, 1_000, base=200), "2025-08-01", first=SMALL)
    free = advice.ratchet_free

    assert (free.soq, free.referred, free.ratchet_count, advice.ratchet_free_shq) == (1_000, True, 0, 42)
    assert free.mean.revision > 0
    assert (advice.outlook.asked_on, max(option.soq for option in advice.tried)) == (day("2025-09-14"), 960)
    assert "above the cap of 640 kWh is referred" in notes(advice)


def test_the_ratchet_free_soq_keeps_september_under_its_cap():
    gas = winter(2023, 250, base=200) | {day("2024-09-20"): 601, day("2024-07-20"): 900}

    assert advice_on(gas, first=SMALL).ratchet_free.soq == 301
    assert advice_on(gas, first=SMALL, pmc_rules=False).ratchet_free.soq == 250


def test_a_reduction_in_midwinter_pays_the_crc_and_this_winters_peak_counts_for_good_faith():
    gas = winter(2024, 300, base=200) | {day("2025-11-20"): 390}
    advice = advice_on(gas, "2025-12-20", first=SMALL)

    assert [(one.name, one.used) for one in advice.winters] == [("2024/25", True), ("2025/26", False)]
    assert (advice.cheapest.soq, advice.ratchet_free.soq) == (300, 390)
    assert advice.costing.booking(250).mean.revision > 0


def test_it_warns_of_a_peak_whose_date_has_gone_by():
    gas = winter(2024, 150_000, "12-20")

    before, after = (advice_on(gas, as_of) for as_of in ("2025-12-19", "2025-12-20"))

    assert (after.cheapest.soq, after.cheapest.ratchet_count) == (60_000, 0)
    assert "The site took 150,000 kWh on 20 Dec 2024. That date falls outside" in notes(after)
    assert "falls outside" not in notes(before)


def test_the_last_published_rates_run_on_and_it_says_so():
    advice = advice_on(winter(2025), "2026-12-21")

    assert advice.outlook.days == span("2026-12-22", "2027-09-30")
    assert "From 1 Apr 2027, the rates of 31 Mar 2027 are assumed to run on." in notes(advice)
    assert advice.today == advice_on(winter(2025), "2026-12-21", rates_on=day("2026-12-21")).today
    assert "assumed" not in notes(advice_on(winter(2024)))


def test_with_no_earlier_tariff_there_is_no_advice():
    assert refusal(winter(2014), "2015-09-30", first={"effective_from": day("2014-01-01")}) == "unpriced"


@pytest.mark.parametrize(("as_of", "falls_on"), [("2025-09-30", "2026-02-28"), ("2027-09-30", "2028-02-29")])
def test_a_peak_on_29_february_is_not_lost(as_of, falls_on):
    advice = advice_on(winter(2023, 300, "02-29", 200) | winter(2024, base=200), as_of, first=SMALL)

    assert (advice.used[0].quantities[day(falls_on)], advice.used[0].peak_day) == (300, day("2024-02-29"))
    assert [one.missing_days for one in advice.used] == [0, 0]


def test_it_says_what_the_history_lacks():
    gas = winter(2024, base=200) | dict.fromkeys(span("2024-10-01", "2024-10-03"), 0) | {day("2024-01-05"): 350}
    estimates = dict.fromkeys(span("2025-01-01", "2025-01-10"), 500)
    gas = {then: kwh for then, kwh in gas.items() if then not in estimates and then.month != 3}
    advice = advice_on(gas, first=SMALL, estimates=estimates)

    assert (caveats.footing(advice), advice.cheapest.soq, advice.ratchet_free.soq) == ("thin", 200, 350)
    assert notes(advice) == (
        "This rests on little history: 202 days of 1 winter. A colder winter would ratchet where these did not. "
        "2023/24 is not priced: it has gas on too few days. Its peak still counts. "
        "2024/25 has 31 days missing and 10 days only estimated, out of 243. "
        "2024/25 has 3 days of no gas, which may be missing readings. "
        "An estimate of 500 kWh in 2024/25 is above every actual quantity. "
        "A day with no actual quantity is taken not to ratchet."
    )


def test_without_gas_there_is_no_advice():
    assert refusal({}) == refusal({}, estimates=winter(2024)) == refusal({day("2025-07-01"): 5}) == "no_history"
    assert refusal(winter(2024, base=0)) == "no_history"


def test_a_site_in_its_first_winter_is_advised_for_the_next():
    advice = advice_on(dict.fromkeys(span("2025-10-01", "2025-12-20"), 70_000), "2025-12-21")

    assert (advice.outlook.start, advice.used[0].actual_days) == (day("2026-10-01"), 81)


def test_a_seasonal_site_is_priced_for_its_contract_in_summer_too():
    contract = {**SMALL, "seasonal_from": day("2026-07-01"), "seasonal_to": day("2026-11-30")}
    gas = dict.fromkeys(span("2025-06-01", "2025-12-31"), 200) | {day("2025-08-05"): 300, day("2025-12-05"): 390}
    advice = advice_on(gas, "2026-01-10", first=contract)

    assert (advice.outlook.start, advice.outlook.days) == (day("2026-01-11"), span("2026-07-01", "2026-11-30"))
    assert (advice.cheapest.soq, advice.ratchet_free.soq) == (300, 300)
    assert refusal(gas, "2026-12-01", first=contract) == "no_contract"


def test_only_a_live_daily_metered_site_is_advised_and_only_while_it_stays_one():
    assert refusal(winter(2024), first={"product_class": 3}) == "not_live_dm"
    advice = advice_on(winter(2024), EVE, "standard", changed("2026-03-01", status="ended"))

    assert advice.outlook.days == span("2025-10-01", "2026-02-28")
    assert "Costs stop on 28 Feb 2026" in notes(advice)


@pytest.mark.parametrize(
    "pending", [Revision("R", day("2025-09-01"), 150_000, None, day("2025-11-01")), booked("2025-09-25", 300_000)]
)
def test_a_pending_request_is_set_aside(pending):
    advice, without = advice_on(winter(2024), EVE, "standard", pending), advice_on(winter(2024))

    assert (advice.today, advice.cheapest) == (without.today, without.cheapest)
    assert "A capacity revision is pending." in notes(advice)


def test_the_advice_warns_if_the_cheapest_would_be_listed_as_a_low_booking():
    gas = {then: kwh for year in range(2020, 2025) for then, kwh in winter(year, 300, base=200).items()}
    warning = "An SOQ of 300 kWh is below the 380 kWh that the site took on"

    assert warning in notes(advice_on(gas | {day("2025-02-01"): 380}, first=SMALL))
    assert warning not in notes(advice_on(gas | {day("2023-02-01"): 380}, first=SMALL))
