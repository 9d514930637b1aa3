from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from common.models import Job
from common.periods import DAY, Period
from common.services import jobs, schedule
from common.services.loading import void
from pawl.rebuild import rebuild
from ratchets.models import Ratchet
from register.models import Notice
from register.services.sites.class_1_threshold import sites_above_threshold
from settlement.models.reads import MeterRead
from settlement.services.allocation import settling
from settlement.services.aq import running
from settlement.services.reads.submitting import submit_reads
from tests import market
from tests.market import LATER, MPRN, SITE
from tests.settlement.aq import year
from tests.settlement.aq.year import CLOSING, HOUSE, OPENING, OTHER, YEAR, new_aqs, on, read, results, run
from tests.settlement.reads.site import PLAIN, fit
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db


def daily(day):
    schedule.STEPS["Monthly AQ"].work(day)
    for job in jobs.unfinished().filter(kind="aq"):
        assert jobs.work_through(job).state == Job.State.DONE, job.error


def in_service_since(day):
    schedule.open_next_day(day, day)


def aq_notices():
    return list(Notice.objects.filter(kind__startswith="aq-").order_by("pk"))


@shared_market
def house():
    year.house()


def test_last_years_reads_give_an_aq_from_the_first_of_the_next_month_and_say_how():
    year.house(80_300)

    out, err = market.command("aq", "2025-11", "--as-of", LATER)

    assert out == "November 2025: 1 new AQ from 1 Dec 2025. In all, 1 calculated and 0 rolled over, 0 of them held.\n"
    assert err == ""
    (row,) = market.report("aq", "--month", "2025-11")
    assert list(row.values())[:7] == [
        *(MPRN, "2025-12-01", "36500", "80300", "440", "02BND"),
        "Calculated from the reads of 15 Nov 2024 and 15 Nov 2025: 80,300 kWh × 365 ÷ 365 weather-adjusted days.",
    ]
    stood = [on(day) for day in ("2025-11-30", "2025-12-01", "2026-04-01")]
    assert [(site.aq, site.euc, site.fixed_aq, site.fixed_soq) for site in stood] == [
        (36_500, "01BND", 36_500, 300),
        (80_300, "02BND", 36_500, 300),
        (80_300, "02BND", 80_300, None),
    ]
    (notice,) = aq_notices()
    assert "AQ 36,500 to 80,300 kWh; SOQ 200 to 440; EUC 01BND to 02BND." in notice.body


@pytest.mark.parametrize(("cwv", "effect"), [(1, "1.2"), (9, "0.8")], ids=["cold", "warm"])
def test_a_site_that_burns_exactly_its_profile_keeps_its_aq(cwv, effect):
    def alp(day):
        return Decimal("1.6" if day.month in (11, 12, 1, 2, 3) else "0.55")

    year.site(**HOUSE)
    year.weather(cwv)
    year.profile(alp=alp)
    year.load_factors("01BND")
    kwh = sum(100 * alp(day) * Decimal(effect) for day in YEAR)
    assert kwh == int(kwh)
    assert abs(kwh - 36_500) > 5_000
    year.burn(int(kwh))

    run()

    assert new_aqs() == [("2025-12-01", 36_500)]


def test_only_the_latest_read_up_to_the_months_end_counts_and_only_once(house):
    read("2025-11-30", 41_800)
    read("2025-12-01", 41_910)

    assert run().new == {date(2025, 12, 1): 1}
    told = aq_notices()
    assert run().new == run("2025-10").new == {}
    assert aq_notices()[0] == told[0]
    assert Notice.objects.filter(kind="aq-update").count() == 1
    run("2025-12")
    run("2026-01")

    assert new_aqs() == [("2025-12-01", 40_150), ("2026-01-01", 40_150)]
    assert [row["code"] for row in market.report("aq-rollovers")] == ["NO_NEW_READ"]
    assert aq_notices()[-1].data["reasons"] == {"NO_NEW_READ": 1}


def test_the_gas_of_both_meters_counts_across_an_exchange():
    year.site(aq=1_000_000)
    year.weather()
    fit("2025-06-01", serial="M2")
    read(OPENING, 500)
    read("2025-06-01", 700_500, serial="M1")
    read("2025-06-01", 9, serial="M2")
    read(CLOSING + DAY * 10, 425_009)

    run()

    (row,) = market.report("aq")
    assert (row["new_aq"], row["soq"], row["days"], row["weighted_days"]) == ("1095000", "100000", "375", "")


@pytest.mark.parametrize(
    ("put_right", "aq"),
    [
        (lambda: read(CLOSING, 30_000), 30_000),
        (lambda: read(OPENING, 1_000), 39_000),
        (lambda: fit("2024-10-01", multiplier="0.05"), 20_000),
    ],
    ids=["latest read", "partner", "meter"],
)
def test_data_that_is_put_right_changes_the_next_aq_and_not_the_live_one(house, put_right, aq):
    run()
    put_right()

    run()
    run("2025-12")

    assert new_aqs() == [("2025-12-01", 40_000), ("2026-01-01", aq)]


def test_an_aq_that_is_not_yet_live_follows_the_months_last_read(house):
    run(as_of="2025-11-20")
    read(CLOSING, 30_000)
    run(as_of="2025-11-21")
    assert new_aqs() == [("2025-12-01", 30_000)]

    void(MeterRead.objects.get(read_date=CLOSING), reason="Misread")
    run(as_of="2025-11-22")
    assert (new_aqs(), on("2025-12-01").aq, results()) == ([], 36_500, [("rolled-over", "TOO_SHORT")])


def test_a_month_run_late_in_service_is_not_backdated(house):
    in_service_since(date(2025, 11, 20))

    _, err = market.command("aq", "2025-11", "--as-of", "2025-12-02")

    assert new_aqs() == [("2026-01-01", 40_000)]
    assert "too late for 1 Dec 2025" in err
    read("2025-12-15", 43_450)
    daily(date(2026, 1, 1))
    assert new_aqs() == [("2026-01-01", 40_150)]


def test_no_aq_reaches_into_a_closed_day_or_an_invoiced_month(house):
    market.load("ldz-days", [{"ldz": "EA", "gas_day": "2025-12-01", "throughput": 200, "shrinkage": 0}])
    assert settling.settle(Period(date(2025, 12, 1), date(2025, 12, 2)), LATER).closed == 1
    run()
    assert new_aqs() == [("2026-01-01", 40_000)]

    market.bill("2026-01", only="capacity")
    read(CLOSING, 30_000)
    run("2025-12")
    assert new_aqs()[1] == ("2026-02-01", 30_000)


def test_a_gap_holds_only_the_sites_that_need_it_and_they_catch_up(house):
    year.site(OTHER, **HOUSE | {"sector": "I"})
    year.burn(50_000, OTHER)
    year.profile("01BNI", days=Period(OPENING, date(2025, 11, 1)))

    _, err = market.command("aq", "2025-11", "--as-of", LATER)
    assert err == f"Warning: 1 site held, such as {OTHER}. LDZ EA has no 01BNI profile for 1 Nov 2025 to 14 Nov 2025.\n"
    assert new_aqs() == [("2025-12-01", 40_000)]
    daily(date(2026, 12, 2))
    assert [notice.kind for notice in aq_notices()] == ["aq-update", "aq-rollover"]

    year.profile("01BNI")
    daily(date(2026, 12, 3))
    (row,) = market.report("aq-rollovers")
    assert row["reason"] == "LDZ EA has no load factor for EUC 01BNI in gas year 2025."

    year.load_factors("01BNI")
    daily(date(2026, 12, 4))
    assert (on("2025-12-01", OTHER).aq, market.report("aq-rollovers")) == (50_000, [])
    assert running.catch_up(date(2026, 12, 5)) == []


def test_missing_weather_is_named_and_a_later_month_takes_the_site_over(house):
    market.load("ldz-days", [{"ldz": "EA", "gas_day": date(2026, 1, 1), "cv": 36}])
    read("2026-01-02", 45_000)
    assert run("2026-01").gaps[0].reason.startswith("LDZ EA has no CWV for 1 Jan 2026; no SNCWV")
    run("2026-02")
    assert results() == [("rolled-over", "MISSING_DEMAND"), ("held", "MISSING_DEMAND")]


def test_the_schedule_runs_each_month_on_the_first_and_is_silent_without_reads():
    market.register(OTHER, effective_from="2024-10-01")
    daily(date(2025, 11, 1))
    assert "no read is dated" in market.command("aq", "2025-10", "--as-of", LATER)[0]
    assert (Job.objects.count(), aq_notices()) == (0, [])

    year.house()
    in_service_since(date(2025, 11, 1))
    daily(date(2025, 11, 30))
    assert new_aqs() == []
    daily(date(2025, 12, 1))
    daily(date(2025, 12, 1))
    assert (new_aqs(), Job.objects.filter(kind="aq").count()) == ([("2025-12-01", 40_000)], 1)
    with pytest.raises(CommandError, match="January 2026 has not begun"):
        market.command("aq", "2026-01", "--as-of", "2025-12-31")


def test_an_aq_shares_its_day_with_another_change_and_outlasts_a_reload_and_a_rebuild(house):
    market.change("2025-12-01", shipper="BBB", aq=36_500)
    run()

    market.register(effective_from="2024-10-01", **HOUSE, name="Renamed")
    warnings = market.change("2025-12-01", shipper="BBB", aq=36_000).warnings
    rebuild(jobs.no_progress)

    assert (on("2025-12-01").shipper_id, on("2025-12-01").aq) == ("BBB", 40_000)
    assert [notice.shipper_id for notice in aq_notices()] == ["BBB"]
    assert "AQ is kept" in warnings[0]
    assert "AQ is replaced" in market.change("2026-02-01", aq=20_000).warnings[0]
    assert on("2026-02-01").aq == 20_000


@pytest.mark.parametrize(("cells", "code"), [({"aq": 9_000}, "STATED"), ({"status": "ended"}, "NOT_LIVE")])
def test_the_registers_own_word_for_that_day_stands(house, cells, code):
    market.change("2025-12-01", **cells)
    run()
    assert (results(), new_aqs()) == ([("rolled-over", code)], [])


@pytest.mark.parametrize("kwh", [73_200, 73_201])
def test_the_rolling_aq_decides_a_dm_sites_band_and_its_protection(kwh):
    market.use_regime("0619A", "2024-10-01")
    year.site(aq=70_000, soq=400, shq=50)
    year.weather()
    year.burn(kwh)
    market.meter("2025-11-20", 450)
    market.meter("2025-12-20", 500)
    protected = Ratchet.objects.get(gas_day="2025-12-20")

    run()

    november, december = Ratchet.objects.order_by("gas_day")
    assert (november.aq, december.aq, november.cap) == (70_000, kwh, None)
    is_small = kwh <= 73_200
    assert (december.cap is None, december.amount_pence == protected.amount_pence) == (is_small, is_small)
    market.bill("2025-11", "2025-12", only="capacity")
    rates = {row["billing_month"]: row["rate"] for row in market.report("charges", "--code", "ZCA")}
    assert (rates["2025-11"] == rates["2025-12"]) == is_small


def test_a_rolling_aq_above_the_threshold_flags_the_site_for_class_1():
    year.site(aq=58_000_000, soq=300_000, shq=30_000)
    year.weather()
    year.burn(58_600_001)
    run()
    assert [sites_above_threshold(day).count() for day in (date(2025, 11, 30), date(2025, 12, 1))] == [0, 1]


def test_shards_cover_every_site_and_no_query_runs_for_each(house, monkeypatch):
    def queries(mprns, month):
        market.load(
            "supply-points",
            [
                {**SITE, "effective_from": OPENING, "class": 4, "aq": 36_500, "sector": "D", "mprn": one}
                for one in mprns
            ],
        )
        market.load("meters", [{"mprn": one, "effective_from": OPENING, **PLAIN} for one in mprns])
        ends = ((OPENING, 0), (CLOSING, 30_000))
        rows = [{"mprn": one, "read_date": day, "index": index} for one in mprns for day, index in ends]
        submit_reads(rows, as_of=LATER, source="a test")
        with CaptureQueriesContext(connection) as seen:
            assert sum(run(month).new.values()) >= len(mprns)
        return len(seen)

    few = queries(["8000000001"], "2025-11")
    assert queries([f"81{number:08}" for number in range(40)], "2025-12") < few + 15
    monkeypatch.setattr(running, "SITES_PER_SHARD", 10)
    queries([f"82{number:08}" for number in range(15)], "2026-01")
    assert (Job.objects.filter(kind="aq").last().progress(), len(new_aqs())) == ((6, 6), 57)
