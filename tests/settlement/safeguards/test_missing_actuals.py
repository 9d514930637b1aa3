"""Sending nothing avoids every ratchet, so it must be seen."""

from datetime import date
from random import Random

import pytest

from billing.services.runs import drafts
from common.backoffice import OPERATOR
from common.periods import DAY, Period, without
from common.services import schedule
from common.services.loading import void
from register.models import Notice
from settlement.models import DailyQuantity
from settlement.services.safeguards import missing_actuals
from settlement.services.safeguards.performance import measure
from tests import market
from tests.market import MPRN
from tests.screens import words
from tests.settlement.reads.site import cvs, dec, fit, read, send
from tests.shared_markets import shared_market

OTHER = "7200000006"


def actuals(days, mprn=MPRN):
    market.load("quantities", [{"mprn": mprn, "gas_day": dec(day), "kwh": 50_000} for day in days])


@shared_market
def patchy():
    """By 22 December the 20th is due. One site has sent every day; the other lacks four, of which one is estimated."""
    market.register()
    market.register(OTHER, shipper="BBB")
    actuals(range(1, 32), OTHER)
    actuals(day for day in range(1, 20) if day not in (10, 11, 12))
    market.meter(dec(11), 50_000, estimated=True)


def listed(*arguments, as_of="2025-12-22"):
    rows = market.report("missing-actuals", "--as-of", as_of, *arguments)
    return [(row["mprn"], row["shipper"], row["from"][5:], row["to"][5:], row["estimated_days"]) for row in rows]


def told(day):
    before = set(Notice.objects.values_list("pk", flat=True))
    schedule.STEPS["Days with no actual"].work(dec(day))
    return [
        (notice.shipper_id, run["from"][5:], run["to"][5:])
        for notice in Notice.objects.exclude(pk__in=before).order_by("pk")
        for run in notice.data["missing"]
    ]


def on_home_page(day):
    return missing_actuals.lately(dec(day)).select("site", "missing").rows()


def test_taking_periods_from_a_period_leaves_the_other_days():
    dice = Random(1)
    for _ in range(200):
        whole, *others = (Period(dec(first := dice.randint(1, 20)), dec(first + dice.randint(1, 9))) for _ in range(4))
        left = [day for piece in without(whole, others) for day in piece]
        assert left == [day for day in whole if not any(day in other for other in others)]


def test_days_with_no_row_or_only_an_estimate_are_listed_once_due(patchy, freeze, client_as):
    assert listed() == [(MPRN, "AAA", "12-10", "12-12", "1"), (MPRN, "AAA", "12-20", "12-20", "0")]
    assert listed("--shipper", "BBB") == listed("--month", "2026-01") == []
    freeze(dec(22))
    operator = client_as(OPERATOR)
    assert f"Days with no actual 4 {MPRN} AAA 4 days" in words(operator.get("/admin/"))
    assert "10 Dec 2025 12 Dec 2025 3 1" in words(operator.get("/admin/missing-actuals/"))


def test_only_days_that_pay_for_dm_capacity_count_each_for_its_own_shipper(patchy):
    market.change(dec(11), name="Renamed")
    market.change(dec(12), shipper="BBB")
    market.change(dec(20), **{"class": 3})
    market.register("7300000004", seasonal_from=dec(5), seasonal_to=dec(7))
    actuals([4, 5, 8], "7300000004")
    market.register("7400000002", kind="nts")
    market.register("7500000000", status="shipperless")
    assert listed() == [
        (MPRN, "AAA", "12-10", "12-11", "1"),
        (MPRN, "BBB", "12-12", "12-12", "0"),
        ("7300000004", "AAA", "12-06", "12-07", "0"),
    ]
    assert on_home_page(22) == [(MPRN, 3), ("7300000004", 2)]


def test_a_shipper_is_told_of_each_day_once_even_if_the_step_is_repeated_or_late(patchy):
    assert told(22) == [("AAA", "12-10", "12-12"), ("AAA", "12-20", "12-20")]
    assert Notice.objects.get().subject == "No actual quantity for 4 days at 1 site"
    assert told(22) == []
    assert told(24) == [("AAA", "12-21", "12-22")]
    assert told(23) == []
    actuals([11, 23])
    assert told(25) == []
    actuals([24])
    void(DailyQuantity.objects.get(site=OTHER, gas_day=dec(2)), reason="Another site's")
    assert told(26) == [("BBB", "12-02", "12-02")]


def test_the_home_page_counts_again_only_the_sites_that_the_daily_check_found(patchy):
    told(22)
    actuals([10])
    void(DailyQuantity.objects.get(site=OTHER, gas_day=dec(2)), reason="Another site's")
    assert on_home_page(22) == on_home_page(23) == [(MPRN, 3)]
    assert on_home_page(24) == [(MPRN, 5), (OTHER, 1)]


def test_a_register_that_has_only_just_been_loaded_owes_only_the_days_still_open(db):
    market.register()
    assert listed() == [(MPRN, "AAA", "12-17", "12-20", "0")]
    assert measure(date(2025, 11, 1), dec(22)) == []
    schedule.open_next_day(dec(22), dec(22))
    assert listed(as_of=dec(22) + DAY * 10) == [(MPRN, "AAA", "12-17", "12-30", "0")]
    assert listed("--month", "2025-10") == [(MPRN, "AAA", "10-01", "10-31", "0")]


def test_read_performance_counts_a_site_with_no_meter_record_by_its_actuals(patchy):
    assert [(one.shipper, *one.score, one.days_missed) for one in measure(dec(1), dec(22))] == [
        ("AAA", 20, 16, [dec(10), dec(11), dec(12), dec(20)]),
        ("BBB", 20, 20, []),
    ]
    fit(effective_from=dec(19))
    cvs()
    send(read(19, 0), read(20, 100, received_on=dec(20)))
    assert tuple(measure(dec(1), dec(22), "AAA")[0].score) == (20, 16)


def test_read_performance_counts_a_metered_sites_day_with_no_actual_though_its_read_was_on_time(patchy):
    fit(effective_from=dec(1))
    cvs()
    send(*(read(day, day * 50_000, received_on=dec(day)) for day in (10, 12, 13, 14)))
    (ours,) = measure(dec(1), dec(22), "AAA")
    assert [day for day in range(9, 14) if dec(day) in ours.days_missed] == [10, 11]


@pytest.mark.parametrize("draft", [(), ("--draft",)])
def test_pawl_bill_says_how_many_a_run_rests_on(patchy, draft):
    _, warnings = market.command("bill", "2026-01", "--type", "capacity", "--as-of", "2026-02-05", *draft)
    assert "rests on 15 DM days with no actual, at 1 site in December 2025" in warnings


def test_a_draft_says_so_until_the_actuals_come(patchy):
    [run] = market.bill("2026-01", only="capacity", draft=True)
    assert "rests on 15 DM days" in " ".join(drafts.cautions(run))
    actuals(range(1, 32))
    assert "no actual" not in " ".join(drafts.cautions(run))
