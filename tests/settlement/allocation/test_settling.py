import io
from datetime import date
from fractions import Fraction

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.models import Q
from django.test.utils import CaptureQueriesContext

from common.models import Job
from common.periods import DAY, Period
from common.services import jobs, schedule
from common.services.loading import void
from register.models import SupplyPointChange
from settlement.models import DailyQuantity
from settlement.models.allocations import Allocation, AllocationBasis, DmAllocation, SettledDay, UnsettledDay
from settlement.models.ldz_days import LdzDay
from settlement.services.allocation import settling
from settlement.services.allocation.allocated import Allocated
from settlement.services.allocation.verifying import energy_balance
from tests.market import MPRN, SITE, change, command, load, meter, report
from tests.settlement.ldz import (
    DECEMBER,
    FIRST,
    FLAT,
    HOUSE,
    ONE_DAY,
    SCHOOL,
    add_days,
    add_profiles,
    add_quantities,
    add_sites,
    build,
    ndm,
    settle,
    shares,
)
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db
USUAL = {"AAA": (7_338, 242, 758), "BBB": (0, 2_420, 242)}
THREE_DAYS = Period(FIRST, FIRST + DAY * 3)


def missing():
    return {(day.ldz_id, day.gas_day.day): day.missing for day in UnsettledDay.objects.all()}


@shared_market
def one_day():
    build()


def test_uig_is_shared_by_dm_and_ndm(one_day):
    assert command("settle", "2025-12-01", "01/12/2025") == (
        "1 Dec 2025: 1 LDZ day closed out, 0 provisional, 0 not settled.\n",
        "",
    )
    assert [list(row.values()) for row in report("allocations", "--month", "2025-12", "--ldz", "ea")] == [
        ["2025-12-01", "EA", "AAA", "7338", "242", "758", "8338", "0", "closed"],
        ["2025-12-01", "EA", "BBB", "0", "2420", "242", "2662", "0", "closed"],
    ]
    assert report("allocations", "--month", "2025-11") == report("allocations", "--network", "SC") == []


def test_negative_uig_mirrors_positive(one_day):
    add_days(throughput=9_100)
    settle()
    assert shares() == {"AAA": (7_338, 242, -758), "BBB": (0, 2_420, -242)}


def test_a_shippers_ndm_is_rounded_once():
    add_sites(ndm(HOUSE, 60), ndm(FLAT, 60, **{"class": 3}))  # 0.398 kWh each.
    add_days()
    add_profiles()
    settle()
    assert shares() == {"BBB": (0, 1, 10_999)}


def test_weights_apply_from_their_date():
    build(THREE_DAYS)
    load("uig-weights", "effective_from,class,euc_band,weight\n2025-12-02,2,7,0\n2025-12-02,4,1,30\n2025-12-03,4,1,0")
    settle(THREE_DAYS)
    assert [shares(day)["AAA"][2] for day in THREE_DAYS] == [758, 750, 0]


@pytest.mark.parametrize(
    "cells",
    [{"status": "shipperless"}, {"status": "ended"}, {"kind": "nts"}, {"kind": "lpg"}, {"kind": "interconnector"}],
)
def test_only_live_sites_on_the_ldz_are_allocated(one_day, cells):
    add_sites({**SITE, "mprn": "7500000007", "shipper": "CCC", **cells}, ndm(FLAT, 365_000, "CCC", **cells))
    meter(FIRST, 500, "7500000007")
    settle()
    assert shares() == USUAL


def test_a_unique_site_is_allocated_like_any_other(one_day):
    change(FIRST, kind="unique")
    settle()
    assert shares() == USUAL


def test_outside_a_seasonal_contract_only_metered_gas_is_allocated():
    build(THREE_DAYS)
    for mprn in (MPRN, HOUSE):
        change("2025-11-01", mprn, seasonal_from="2025-11-01", seasonal_to=FIRST)
    void(DailyQuantity.objects.get(gas_day=THREE_DAYS.last), reason="Not read")
    settle(THREE_DAYS)
    assert [shares(day)["AAA"][:2] for day in THREE_DAYS] == [(7_338, 242), (7_338, 0), (0, 0)]


def test_where_nobody_took_gas_each_site_counts_alike():
    add_sites(SITE, ndm(HOUSE, 0), ndm(FLAT, 0))
    add_days(throughput=400)
    add_profiles()
    add_quantities(kwh=0)
    settle()
    assert shares() == {"AAA": (0, 0, 100), "BBB": (0, 0, 200)}


def test_an_ldz_of_dm_sites_needs_no_weather():
    add_sites(SITE)
    add_days(cwv=None, sncwv=None, shrinkage=None)
    add_quantities()
    settle()
    assert shares() == {"AAA": (7_338, 0, 3_762)}


def test_a_day_that_lacks_something_is_listed_and_the_others_go_ahead():
    add_sites()
    add_quantities(THREE_DAYS)
    add_days()
    add_days([FIRST + DAY], cwv=None)
    add_days(ldz="SC")
    add_profiles([FIRST, FIRST + DAY])
    out, err = command("settle", FIRST, THREE_DAYS.last)
    assert shares() == USUAL
    assert missing() == {
        ("EA", 2): "CWV",
        ("EA", 3): "throughput, CWV, SNCWV, 01BNI profile, 03B profile",
        ("SC", 1): "a live supply point to share the gas among",
    }
    assert "1 LDZ day closed out, 0 provisional, 3 not settled" in out
    assert "EA is not settled for 2 Dec 2025 (2025-12-02). Missing: CWV." in err
    assert len(report("unsettled-days", "--ldz", "EA")) == 2


def test_an_actual_replaces_an_estimate_until_close_out(one_day):
    void(DailyQuantity.objects.get(), reason="Not read")
    settle(as_of=FIRST + DAY)
    assert Allocation.objects.values_list("dm_kwh", "estimated_kwh").get(shipper="AAA") == (54_795, 54_795)
    meter(FIRST, 7_000)
    assert settle(as_of=date(2025, 12, 6)).provisional == 1
    assert shares()["AAA"][0] == 7_000
    meter(FIRST, 7_338)
    assert settle(as_of=date(2025, 12, 7)).closed == 1
    meter(FIRST, 9_999)
    settle()
    assert shares() == USUAL


def test_estimates_follow_from_week_to_week_across_shards(monkeypatch):
    monkeypatch.setattr(settling, "MOST_DAYS_IN_A_SHARD", 4)
    days = Period(FIRST, FIRST + DAY * 15)
    add_sites(SITE)
    add_days(days)
    add_quantities()
    settle(days)
    assert Job.objects.get().shards.count() == 4
    assert shares(days.last)["AAA"][0] == 7_338


def test_a_provisional_day_that_loses_an_input_is_unsettled_again(one_day):
    settle(as_of=FIRST + DAY)
    void(LdzDay.objects.get(), reason="Wrong LDZ")
    settle(as_of=FIRST + DAY)
    assert (shares(), missing()) == ({}, {("EA", 1): "throughput, CWV, SNCWV"})


def test_a_provisional_day_follows_the_register(one_day):
    settle(as_of=FIRST + DAY)
    change(FIRST, SCHOOL, shipper="CCC")
    settle(as_of=FIRST + DAY)
    assert shares() == {"AAA": USUAL["AAA"], "CCC": USUAL["BBB"]}


def test_what_a_site_was_allocated_survives_any_change_of_fact():
    build(THREE_DAYS)
    settle(Period(FIRST, THREE_DAYS.last))
    meter(FIRST, 1)
    change("2025-11-01", HOUSE, aq=73_000, shipper="BBB")
    void(SupplyPointChange.objects.get(site=SCHOOL), reason="Never existed")
    add_sites(ndm(FLAT, 36_500))
    add_profiles(THREE_DAYS, alp=1)
    add_days(THREE_DAYS, cwv=5)
    settle(THREE_DAYS)

    allocated = Allocated(Q(), DECEMBER)
    daily = {mprn: list(allocated.daily(mprn, DECEMBER).values()) for mprn in (MPRN, HOUSE, SCHOOL, FLAT)}
    assert daily == {MPRN: [7_338] * 3, HOUSE: [242, 242, 200], SCHOOL: [2_420, 2_420], FLAT: [100]}
    assert allocated.kwh(HOUSE, DECEMBER) == Fraction(684)
    assert [piece.basis.shipper for piece in allocated.pieces(HOUSE, DECEMBER)] == ["AAA", "BBB"]
    assert allocated.not_closed("EA", DECEMBER) == [Period(THREE_DAYS.end, DECEMBER.end)]
    assert list(energy_balance()) == []


def test_a_site_moved_out_of_a_closed_day_is_not_allocated_twice(one_day):
    settle()
    change("2025-11-01", HOUSE, exit_zone="SC1")
    assert list(AllocationBasis.objects.filter(site=HOUSE).on(FIRST).values_list("ldz", flat=True)) == ["EA"]


def test_neither_rows_nor_queries_grow_with_class_4_sites_and_days():
    def cost(days):
        with CaptureQueriesContext(connection) as queries:
            settle(days)
        return len(queries)

    build(DECEMBER)
    cost(ONE_DAY)
    few = cost(Period(FIRST + DAY, FIRST + DAY * 2))
    add_sites(*(ndm(f"76{number:08}", 10_000, "AAA", effective_from="2025-12-03") for number in range(200)))
    assert cost(Period(FIRST + DAY * 2, FIRST + DAY * 3)) == few
    settle(DECEMBER)
    assert (AllocationBasis.objects.count(), DmAllocation.objects.count(), Allocation.objects.count()) == (203, 31, 62)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("2025-12-02", "2025-12-01"), "before it starts"),
        (("2025-12-01", "--as-of", "2025-12-01"), "can be settled from 2 Dec 2025"),
        (("2005-12-01", "2025-12-01"), "Check the dates"),
    ],
)
def test_a_senseless_range_is_refused(arguments, message):
    with pytest.raises(CommandError, match=message):
        command("settle", *arguments)


def test_days_that_are_not_over_are_left():
    build(THREE_DAYS)
    _, err = command("settle", FIRST, THREE_DAYS.last, "--as-of", "2025-12-03")
    assert "from 3 Dec 2025 are not over" in err
    assert SettledDay.objects.count() == 2


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: Allocation.objects.filter(shipper="AAA").update(uig_kwh=757), "does not balance"),
        (lambda: SettledDay.objects.update(dm_kwh=1), "not the sums"),
        (lambda: SettledDay.objects.update(cwv=3), "not what its stored inputs give"),
        (lambda: DmAllocation.objects.update(kwh=1), "no longer adds up"),
        (lambda: AllocationBasis.objects.filter(site=HOUSE).update(aq=1), "no longer adds up"),
    ],
)
def test_verify_finds_a_broken_balance(one_day, spoil, message):
    settle()
    assert "Energy balance: ok" in command("verify")[0]
    spoil()
    assert [message in problem for problem in energy_balance()] == [True]
    out = io.StringIO()
    with pytest.raises(CommandError, match="problem"):
        call_command("verify", stdout=out)
    assert "Energy balance: 1 problem" in out.getvalue()


def run_daily(day):
    schedule.STEPS["Settle gas days"].work(day)
    schedule.STEPS["Run day-ahead nominations"].work(day)
    for job in Job.objects.filter(state=Job.State.WAITING):
        assert jobs.work_through(job).state == Job.State.DONE


def test_the_daily_task_leaves_alone_someone_who_loads_only_quantities():
    add_sites()
    add_quantities()
    load("ldz-days", [{"ldz": "EA", "gas_day": FIRST, "cv": 39}])
    run_daily(FIRST + DAY * 3)
    assert DailyQuantity.objects.count() == 1
    assert not any(model.objects.exists() for model in (Job, UnsettledDay, AllocationBasis))


def test_the_daily_task_closes_days_and_catches_up_a_listed_one(one_day):
    add_profiles(DECEMBER)
    add_days(Period(FIRST + DAY * 2, DECEMBER.end))
    run_daily(date(2025, 12, 2))
    run_daily(date(2025, 12, 10))
    assert missing() == {("EA", 2): "throughput, CWV, SNCWV"}
    assert [day.gas_day.day for day in SettledDay.objects.closed().order_by("gas_day")] == [1, 3, 4]
    add_days([FIRST + DAY])
    run_daily(date(2025, 12, 11))
    assert (missing(), SettledDay.objects.closed().count(), SettledDay.objects.count()) == ({}, 5, 10)


def test_the_daily_task_never_closes_history_that_nobody_asked_for():
    build(DECEMBER)
    settle()
    run_daily(date(2025, 12, 20))
    assert [day.gas_day.day for day in SettledDay.objects.order_by("gas_day")] == [1, 15, 16, 17, 18, 19]
    assert SettledDay.objects.closed().count() == 1


def test_a_day_does_not_close_on_an_estimate_while_its_read_waits_for_a_calorific_value():
    add_sites(SITE)
    add_days()
    fitted = {"serial": "M1", "dials": 8, "units": "m3", "correction_factor": 1}
    load("meters", [{"mprn": MPRN, "effective_from": "2025-04-01", **fitted}])
    load("reads", [{"mprn": MPRN, "read_date": FIRST + DAY * n, "index": 1_000 * n} for n in (0, 1)])
    assert settle(as_of=FIRST + DAY).provisional == 1
    settle()
    assert missing() == {("EA", 1): "CV, for which DM reads are waiting"}
    add_days(cv=36)
    settle()
    assert shares() == {"AAA": (10_000, 0, 1_000)}
