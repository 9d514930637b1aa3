"""Worked examples. In EA1 in 2025/26 a large site's rates, in pence, are:

SOQ        ZCA     CCA     ECN
70,000   0.1090  0.0091  0.0307
100,000  0.1009  0.0084  0.0307
150,000  0.0925  0.0078  0.0307
"""

import pytest

from ratchets.rules.replay.facts import Revision
from ratchets.rules.replay.regimes import Treatment
from tests.paper import book, booked, changed, day, pence, replayed, span

DECEMBER = {"2025-12-20": 150_000}


def history(found):
    return [(str(s.period.start), s.soq, s.charged_soq, s.cap) for s in found.timeline.soq_history()]


def period_of(found, index=-1):
    return found.ratchets[index].period.period


def due(found, index=-1):
    return [(piece.period, piece.paid, piece.level) for piece in found.ratchets[index].slices if piece.is_due]


def test_double_rate_is_the_excess_at_twice_the_annual_rate_of_the_peak():
    # 50,000 × 730 × 0.0925p and 0.0078p
    assert pence(replayed("standard", DECEMBER)) == [{"SRA": 3_376_250, "ZRA": 284_700}]


def test_back_charge_tops_up_the_ratchet_period():
    found = replayed("0619", DECEMBER)
    assert period_of(found) == span("2025-10-01", "2025-12-31")
    # 92 × (150,000 × 0.0925p − 100,000 × 0.1009p), and so on
    assert pence(found) == [{"SRA": 348_220, "ZRA": 30_360, "ERA": 141_220}]


def test_0619b_adds_a_tenth_and_charges_past_the_cap():
    found = replayed("0619B", {"2025-12-20": 150_000}, first={"pmsoq": 120_000}, pmc_rules=False)
    assert found.ratchets[0].ratchet.soq_after == 120_000
    assert pence(found) == [{"SRA": 348_220, "ZRA": 30_360, "ERA": 141_220, "RIC": 51_980}]


@pytest.mark.parametrize(("product_class", "codes"), [(1, {"SRA", "ZRA"}), (2, {"SRA", "ZRA", "ERA"})])
def test_0665_charges_by_class(product_class, codes):
    assert set(pence(replayed("0665", DECEMBER, first={"product_class": product_class}))[0]) == codes


@pytest.mark.parametrize(("aq", "treatment", "soq"), [(73_200, "excess-only", 5_000), (73_201, "double-rate", 1_200)])
def test_0619a_protects_a_small_site_and_lifts_its_cap(aq, treatment, soq):
    found = replayed("0619A", {"2025-12-20": 5_000}, first={"aq": aq, "soq": 600, "shq": 100}, pmc_rules=False)
    assert (found.ratchets[0].treatment, found.ratchets[0].ratchet.soq_after) == (treatment, soq)


@pytest.mark.parametrize(("on", "charged_from"), [("2025-12-26", "2026-01-01"), ("2025-12-27", "2026-02-01")])
def test_a_ratcheted_soq_is_charged_from_the_month_after_close_out(on, charged_from):
    assert history(replayed("0619", {on: 150_000}))[-1] == (charged_from, 150_000, 150_000, 200_000)


@pytest.mark.parametrize(
    ("on", "kwh", "ratchets"),
    [
        ("2025-09-30", 150_000, 0),
        ("2025-10-01", 150_000, 1),
        ("2026-05-31", 150_000, 1),
        ("2026-06-01", 150_000, 0),
        ("2026-01-15", 100_000, 0),
        ("2026-01-15", 100_001, 1),
    ],
)
def test_what_is_a_ratchet(on, kwh, ratchets):
    assert len(replayed("standard", {on: kwh}).ratchets) == ratchets


@pytest.mark.parametrize(
    "first", [{"kind": "nts"}, {"kind": "lpg"}, {"product_class": 3}, {"status": "shipperless"}, {"status": "ended"}]
)
def test_only_a_live_dm_site_on_an_ldz_ratchets(first):
    assert replayed("standard", DECEMBER, first=first).events == []


def test_second_ratchet_is_measured_from_the_first():
    found = replayed("0619", {"2025-11-03": 110_000, "2025-11-10": 105_000, "2025-12-20": 150_000})
    assert [one.ratchet.soq_before for one in found.ratchets] == [100_000, 110_000]
    assert {(paid, level) for _, paid, level in due(found)} == {(110_000, 150_000)}


@pytest.mark.parametrize(
    ("first", "cap"),
    [({}, 200_000), ({"shq": 10_000}, 160_000), ({"shq": 5_000}, 100_000), ({"pmsoq": 130_000}, 130_000)],
)
def test_the_soq_stops_at_the_cap_and_ratchets_do_not_move_it(first, cap):
    found = replayed("0619", {"2025-11-03": 900_000, "2025-12-03": 950_000}, first=first, pmc_rules=False)
    assert [one.ratchet.soq_after for one in found.ratchets] == [cap, cap]
    assert pence(found)[1] == {}


def test_a_stated_cap_lasts_until_the_next_booking():
    found = replayed("0619", {}, changed("2025-10-01", pmsoq=130_000), booked("2025-11-01", 110_000))
    assert [cap for *_, cap in history(found)] == [200_000, 130_000, 220_000]


def test_a_booking_on_the_day_after_a_ratchet_prevails_and_ends_its_period():
    found = replayed("0619", DECEMBER, booked("2025-12-21", 120_000))
    assert history(found)[1:] == [("2025-12-21", 120_000, 120_000, 240_000)]
    assert period_of(found) == span("2025-10-01", "2025-12-20")


def test_a_rise_that_a_ratchet_turns_into_a_reduction_out_of_season_lapses():
    found = replayed("0619", {"2026-02-20": 150_000}, booked("2026-03-01", 120_000))
    assert history(found)[-1][1] == 150_000
    assert "only from October to January" in found.timeline.fates["R2026-03-01"].lapsed


def test_option_2_charges_a_reduction_in_slices():
    found = replayed("0619", DECEMBER, booked("2025-11-01", 80_000), reductions="slice")
    assert due(found) == [
        (span("2025-10-01", "2025-10-31"), 100_000, 150_000),
        (span("2025-11-01", "2025-12-31"), 80_000, 150_000),
    ]


def test_option_1_stops_at_the_reduction():
    found = replayed("0619", DECEMBER, booked("2025-11-01", 80_000), reductions="stop")
    assert due(found) == [(span("2025-11-01", "2025-12-31"), 80_000, 150_000)]


@pytest.mark.parametrize(
    ("treatment", "shipper", "start"),
    [("ignore", "BBB", "2025-10-01"), ("curtail", "BBB", "2025-12-01"), ("curtail", "AAA", "2025-10-01")],
)
def test_a_change_of_shipper(treatment, shipper, start):
    found = replayed("0619", DECEMBER, changed("2025-12-01", shipper=shipper), shipper_change=treatment)
    assert period_of(found).start == day(start)
    assert {charge.site.shipper for charge in found.events[0].charges} == {shipper}


def test_the_period_starts_again_after_a_shipperless_spell_and_ends_with_the_site():
    spells = [("2025-10-10", "shipperless"), ("2025-11-10", "live"), ("2025-12-24", "ended")]
    found = replayed("0619", DECEMBER, *(changed(on, status=status) for on, status in spells))
    assert period_of(found) == span("2025-11-10", "2025-12-23")


def test_crc_after_a_reduction_and_a_rise():
    # 31 days × (100,000 × 0.1093p − 70,000 × 0.1181p): only up to the SOQ that was given up
    assert pence(replayed("0619", {}, booked("2025-11-01", 70_000), booked("2025-12-02", 120_000))) == [{"CRC": 82_553}]


def test_crc_comes_with_double_rate_but_never_with_a_back_charge():
    facts = ({"2025-12-02": 120_000}, booked("2025-11-01", 70_000))
    assert pence(replayed("standard", *facts))[0]["CRC"] == 82_553
    assert "CRC" not in pence(replayed("0619", *facts))[0]


@pytest.mark.parametrize(
    "facts",
    [
        (booked("2025-11-01", 70_000), changed("2025-11-15", shipper="BBB"), booked("2025-12-02", 120_000)),
        (booked("2026-01-01", 70_000), booked("2026-10-02", 120_000)),
        (changed("2025-11-01", soq=70_000), booked("2025-12-02", 120_000)),
    ],
    ids=["another shipper reduced", "in another gas year", "a registration is no reduction"],
)
def test_no_crc(facts):
    assert replayed("standard", {}, *facts).events == []


def test_soft_landing_is_free_until_the_day_before_the_anniversary():
    move = changed("2024-12-20", product_class=2)
    first = {"effective_from": day("2024-04-01"), "product_class": 4}
    found = replayed("0665", {"2025-12-19": 120_000, "2025-12-20": 150_000}, move, first=first)
    assert [one.treatment for one in found.ratchets] == [Treatment.SOFT_LANDING, Treatment.BACK_CHARGE]
    assert pence(found)[0] == {}
    assert due(found) == [(span("2025-12-20", "2025-12-31"), 120_000, 150_000)]


def test_a_seasonal_site_ratchets_within_its_contract_and_no_other_day():
    contract = {"seasonal_from": day("2026-04-01"), "seasonal_to": day("2026-07-15")}
    days = ("2026-01-10", "2026-07-10", "2026-07-16", "2027-01-10")
    found = replayed("0619", {on: 110_000 + 10_000 * n for n, on in enumerate(days)}, first=contract)
    assert [one.period.period for one in found.ratchets] == [span("2026-04-01", "2026-07-15")]


@pytest.mark.parametrize("ended_on", ["2025-12-22", "2025-12-26"])
def test_a_contract_that_is_cut_short_after_a_ratchet_cuts_its_period_too(ended_on):
    contract = {"seasonal_from": day("2025-10-01"), "seasonal_to": day("2026-03-31")}
    found = replayed("0619", DECEMBER, changed(ended_on, seasonal_to=day("2025-12-25")), first=contract)
    assert period_of(found) == span("2025-10-01", "2025-12-25")
    # 86 days of 150,000 × 0.0925 − 100,000 × 0.1009, and likewise for CCA and ECN.
    assert pence(found) == [{"SRA": 325_510, "ZRA": 28_380, "ERA": 132_010}]


def test_of_three_overlapping_windows_only_one_bears_the_premium_on_a_day():
    asked = day("2025-11-03")
    works = {"outcome": "site-works", "decided_on": asked, "accepted_on": asked}
    requests = [
        Revision("A", asked, 400_000),
        *(Revision(f"B{soq}", asked, soq, **works) for soq in (250_000, 300_000)),
    ]
    days = replayed("0665", None, *requests).window_days
    charged = [(str(entry.day), entry.revision.soq) for entry in days if entry.is_charged]
    assert charged[3:6] == [("2025-11-07", 400_000), ("2025-11-08", 300_000), ("2025-11-09", 300_000)]


def test_a_rounded_rate_that_steps_down_costs_nothing_rather_than_less():
    tariff = book().tariff(day("2025-12-10"), "EA2", 20_000_000)
    assert tariff.daily("ZCA", 100_222) < tariff.daily("ZCA", 100_221)
    assert "SRA" not in pence(replayed("0619", {"2025-12-10": 100_222}, first={"soq": 100_221, "exit_zone": "EA2"}))[0]


def test_a_missing_tariff_spoils_one_event_and_not_the_history():
    found = replayed("0619", {"2021-12-20": 120_000, **DECEMBER}, first={"effective_from": day("2021-04-01")})
    assert "no ZCA tariff for 20 Dec 2021" in found.events[0].unpriced
    assert found.ratchets[1].ratchet.soq_before == 120_000
    assert found.events[1].amount_pence > 0


def test_a_charge_explains_itself():
    working = replayed("0665", DECEMBER, changed("2025-12-01", shipper="BBB")).events[0].charges[0].explain()
    assert working.period["starts_because"] == "BBB took the site, and these rules curtail the period there."
    assert working.steps == [
        "1 Dec 2025 to 31 Dec 2025: 31 days × (150,000 × 0.0925p − 100,000 × 0.1009p) = 117,335p",
        "Rounded half up to the penny: £1,173.35",
    ]
