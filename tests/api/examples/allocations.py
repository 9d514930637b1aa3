from datetime import date

from common.periods import DAY, Period
from settlement.models.allocations import Allocation, SettledDay
from settlement.models.nominations import ForecastAllocation, Nomination, NominationRun
from settlement.services.allocation import nominating, settling
from tests import market
from tests.api.walk import OURS, SWITCH, THEIRS, TODAY, Call, example

BALANCE = {"ldz_id": "SC", "throughput": 1, "shrinkage": 0, "dm_kwh": 1, "ndm_kwh": 0, "uig_kwh": 0, "worked_on": TODAY}
SHARE = {"shipper_id": "AAA", "dm_kwh": 1, "estimated_kwh": 0, "ndm_kwh": 0, "uig_kwh": 0, "weighted_kwh": 1}


def more_shares(days, shares, count, **more):
    made = days.objects.bulk_create(days(gas_day=TODAY - DAY * n, **BALANCE, **more) for n in range(count))
    shares.objects.bulk_create(shares(day=day, portfolio=[[2, "07B", 1, 0, 1, 0, "1"]], **SHARE) for day in made)


def more_allocations(count):
    more_shares(SettledDay, Allocation, count)


def settle_the_switch():
    days = Period.inclusive(SWITCH - DAY, SWITCH)
    market.load("ldz-days", [{"ldz": "EA", "gas_day": day, "throughput": 250_000} for day in days])
    settling.settle(days, TODAY)


@example("allocations", rival=200, grow=more_allocations)
def allocations(mprn):
    settle_the_switch()
    return Call("allocations/")


@example("uig", rival=200, grow=more_allocations)
def uig(mprn):
    settle_the_switch()
    return Call("uig/")


@example("nomination-runs", rival=200, grow=lambda n: more_shares(NominationRun, ForecastAllocation, n, stage="final"))
def nomination_runs(mprn):
    market.load("ldz-days", [{"ldz": "EA", "gas_day": TODAY + DAY, "forecast_throughput": 250_000}])
    market.load("nominations", [{"mprn": OURS, "gas_day": TODAY + DAY, "kwh": 93_131}])
    nominating.run_daily(TODAY)
    return Call("nomination-runs/")


def more_nominations(count):
    Nomination.objects.bulk_create(Nomination(site_id=OURS, gas_day=TODAY + DAY * n, kwh=n) for n in range(count))


@example("nominations", rival=200, grow=more_nominations)
def nominations(mprn):
    rows = [(mprn, SWITCH - DAY, 93_131), (THEIRS, date(2026, 1, 1), 94_141)]
    market.load("nominations", [dict(zip(("mprn", "gas_day", "kwh"), row, strict=True)) for row in rows])
    return Call("nominations/")


@example("nominations", "POST", rival=404, former=404, successor=200)
def nominate(mprn):
    return Call("nominations/", {"gas_day": "2026-02-11", "sites": [{"mprn": mprn, "kwh": 80_000}]})
