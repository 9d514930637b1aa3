"""The published example's site, with an SOQ of 100,000 and a cap of 200,000, on 19 December 2025."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from common.periods import DAY
from common.services import schedule
from ratchets.models import Ratchet
from register.models import Notice
from reporting.services.adviser import early_warning, warning_notices
from tests import market
from tests.api.client import Api, problem
from tests.api.walk import more_sites
from tests.market import MPRN
from tests.paper import day

TODAY = "2025-12-19"


def near(as_of=TODAY, *arguments):
    return market.report("early-warning", "--as-of", as_of, *arguments)


def told(as_of):
    before = set(Notice.objects.values_list("pk", flat=True))
    schedule.STEPS["Early warnings"].work(day(as_of))
    return list(Notice.objects.exclude(pk__in=before))


@pytest.mark.parametrize(
    ("gas_day", "kwh", "estimated", "listed"),
    [
        ("2025-12-12", 90_000, False, True),
        ("2025-12-18", 89_999, False, False),
        ("2025-12-11", 99_000, False, False),
        ("2025-12-18", 99_000, True, False),
    ],
)
def test_a_site_is_near_at_nine_tenths_of_its_soq_on_an_actual_of_the_last_week(db, gas_day, kwh, estimated, listed):
    market.register()
    market.meter(gas_day, kwh, estimated=estimated)

    assert [(row["mprn"], row["headroom"], row["cap_headroom"]) for row in near()] == [
        (MPRN, "10000", "110000")
    ] * listed


@pytest.mark.parametrize(("regime", "column"), [("0665", "ratchet"), ("standard", "ratchet"), ("0665", "above_cap")])
def test_the_charge_is_what_that_day_then_adds_to_the_bill(db, regime, column):
    market.use_regime(regime)
    market.register()
    market.meter("2025-12-15", 104_000)
    [row] = near()
    before = Ratchet.objects.get().amount_pence
    market.meter("2025-12-20", row[f"{column}_kwh"])
    market.bill("2026-01", only="capacity")

    billed = sum(market.summed([line for line in market.report("charges") if line["from"] < "2026"], "mprn").values())
    assert (row["soq"], row["headroom"], row["ratchet_kwh"]) == ("104000", "0", "114400")
    assert billed == before + int(row[f"{column}_charge"].replace(".", ""))


def test_a_window_a_soft_landing_a_covered_month_and_the_season_all_count(db):
    market.register("7000000001")
    market.revise("2025-12-15", 230_000, mprn="7000000001")
    market.register("7000000002", 3)
    market.change("2025-06-01", "7000000002", **{"class": 2})
    market.register("7000000003", pmsoq=100_000)
    market.meter("2025-12-02", 150_000, "7000000003")
    market.register("7000000004", seasonal_from="2025-10-01", seasonal_to=TODAY)
    market.register("7000000005", kind="nts")
    days = ("2025-12-18", "2026-07-01", "2027-04-02")
    market.load(
        "quantities", [{"mprn": f"700000000{n}", "gas_day": one, "kwh": 95_000} for n in range(1, 6) for one in days]
    )

    assert [(row["near"], row["treatment"], row["ratchet_charge"]) for row in near()] == [
        ("SOQ", "Free: in a referral's window", "0.00"),
        ("SOQ", "Free: soft landing", "0.00"),
        ("cap", "In the monthly breach charge", "0.00"),
        ("SOQ", "No ratchet: outside its contract", "0.00"),
    ]
    assert near("2026-07-02")[0]["treatment"] == "No ratchet: out of season"
    unpriced = near("2027-04-03")[1]
    assert (unpriced["ratchet_charge"], unpriced["treatment"][:36]) == ("", "There is no ZCA tariff for 4 Apr 202")


def test_only_the_near_sites_are_replayed_in_a_fixed_number_of_queries(db, monkeypatch):
    market.register()
    mprns = more_sites(30)
    market.load(
        "quantities",
        [{"mprn": mprn, "gas_day": "2025-12-18", "kwh": 70_000 + 1_000 * n} for n, mprn in enumerate(mprns)],
    )
    replayed, prospect = [], early_warning.Prospect
    monkeypatch.setattr(early_warning, "Prospect", lambda *facts: replayed.append(facts) or prospect(*facts))
    with CaptureQueriesContext(connection) as queries:
        rows = near()

    assert [row["mprn"] for row in rows] == mprns[:19:-1]
    assert len(replayed) == 10
    assert len([query for query in queries if "dailyquantity" in query["sql"]]) == 2


def test_a_notice_is_not_repeated_unless_the_site_nears_its_cap_or_four_weeks_pass(db):
    market.register(pmsoq=108_000)
    market.meter("2025-12-18", 95_000)
    [notice] = told(TODAY)
    assert (notice.kind, notice.shipper_id, notice.subject) == ("early-warning", "AAA", f"{MPRN} is near its SOQ")
    assert notice.data["sites"][0]["charge"] == near()[0]["ratchet_charge"]
    assert told(TODAY) == told("2025-12-20") == []

    market.meter("2025-12-20", 99_000)
    assert [notice.subject for notice in told("2025-12-21")] == [f"{MPRN} is near its cap"]
    market.meter("2026-01-15", 99_000)
    again = day("2025-12-21") + DAY * warning_notices.QUIET_DAYS
    assert (len(told(str(again - DAY))), len(told(str(again)))) == (0, 1)


def test_a_shipper_gets_one_notice_for_many_sites_and_none_out_of_season(db, monkeypatch):
    monkeypatch.setattr(warning_notices, "MOST_LISTED", 2)
    market.register()
    days = ("2025-08-01", "2025-12-18")
    market.load("quantities", [{"mprn": mprn, "gas_day": one, "kwh": 95_000} for mprn in more_sites(3) for one in days])

    assert told("2025-08-02") == []
    [notice] = told(TODAY)
    assert (notice.subject, len(notice.data["sites"])) == ("3 sites are near their SOQ or cap", 2)
    assert "These are the nearest 2." in notice.body
    assert told("2025-12-20") == []


def test_a_shipper_is_warned_only_by_its_own_days_at_sites_that_it_holds_tomorrow(db, freeze):
    market.register()
    market.meter("2025-12-15", 99_123)
    market.change("2025-12-17", shipper="BBB")
    freeze(TODAY)
    assert Api("AAA").all("early-warnings/") == Api("BBB").all("early-warnings/") == told(TODAY) == []
    assert near()[0]["peak_kwh"] == "99123"

    market.meter("2025-12-18", 85_000)
    [row] = Api("BBB").all("early-warnings/", near=85, over=50)
    assert (row["peak_kwh"], row["peak_percent"], row["headroom"], row["ratchet"]["kwh"]) == (
        85_000,
        "85.0",
        15_000,
        150_000,
    )
    assert list(row["above_cap"]["charges"]) == ["PMC"]
    assert problem(Api("BBB").get("early-warnings/", near=0)) == (400, "min_value", "near")
