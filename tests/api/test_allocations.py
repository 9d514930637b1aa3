import pytest

from common.periods import DAY
from settlement.models.nominations import Nomination
from settlement.services.allocation import nominating
from tests.api.client import Api, problem
from tests.market import MPRN
from tests.settlement.ldz import FIRST, HOUSE, SCHOOL, add_days, build, settle


@pytest.fixture
def api(freeze):
    build()
    freeze(FIRST - DAY)
    return Api()


def nominate(api, *sites, gas_day=FIRST):
    return api.post("nominations/", {"gas_day": gas_day, "sites": [{"mprn": mprn, "kwh": kwh} for mprn, kwh in sites]})


def test_a_shipper_reads_its_allocation_and_its_share_of_uig(api):
    settle()
    day = {"gas_day": "2025-12-01", "ldz": "EA", "status": "closed", "uig_kwh": 758}
    dm = {"product_class": 2, "euc": "07B", "sites": 1, "aq": None, "factor": None, "kwh": "7338"}
    ndm = {"product_class": 4, "euc": "01BNI", "sites": 1, "aq": 36_500, "factor": "2.42", "kwh": "242"}
    groups = [{**group, "uig_weight": "1"} for group in (dm, ndm)]
    assert api.all("allocations/", {"from": FIRST, "to": FIRST}, ldz="ea", status="closed") == [
        {**day, "dm_kwh": 7_338, "estimated_kwh": 0, "ndm_kwh": 242, "total_kwh": 8_338, "groups": groups}
    ]
    assert api.all("uig/") == [{**day, "ldz_uig_kwh": 1_000, "weighted_kwh": "7580", "ldz_weighted_kwh": "10000"}]
    assert api.all("uig/", status="provisional") == api.all("uig/", {"from": FIRST + DAY}) == []


def test_a_nomination_can_be_replaced_and_reaches_the_run(api):
    nominate(api, (MPRN, 1))
    taken = [{"mprn": MPRN, "gas_day": "2025-12-01", "kwh": 7_338}]
    assert nominate(api, (MPRN, 7_338)).json() == {"nominations": taken}
    assert api.all("nominations/") == taken
    add_days(forecast_throughput=9_100, forecast_cwv=2)
    nominating.run_daily(FIRST - DAY)
    (run,) = api.all("nomination-runs/", stage="interim")
    assert (run["scheduled_kwh"], run["ndm_kwh"], run["uig_kwh"]) == (7_338, 242, -758)


def test_one_bad_nomination_refuses_them_all(api):
    assert problem(nominate(api, (MPRN, 1), (HOUSE, 1))) == (422, "not_daily_metered", "sites")
    assert problem(nominate(api, (MPRN, 1), (SCHOOL, 1))) == (404, "not_found", "sites")
    assert problem(nominate(api, (MPRN, 1), gas_day=FIRST - DAY)) == (422, "too_late", "gas_day")
    assert problem(nominate(api, (MPRN, 1), (MPRN, 2)))[:2] == (422, "file_refused")
    assert [problem(nominate(api, *sites))[0] for sites in ([(MPRN, -1)], [(MPRN, "5")], [("x", 1)], [])] == [400] * 4
    assert not Nomination.objects.exists()
