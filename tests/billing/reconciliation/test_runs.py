from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing import guards
from billing.models import Line, Revisit
from billing.services.reconciliation.verifying import reconciliation
from billing.services.runs import revisits, runs
from billing.services.runs.building import BILLING_RUN
from billing.services.runs.run_types import RUN_TYPES
from common.errors import FileRefused
from common.periods import Period
from common.services.jobs import no_progress
from settlement.models.reads import MeterRead
from settlement.models.reconciliation import SystemPrice
from tariffs.models import Tariff
from tests import market
from tests.billing.reconciliation.winter import DAYS, amend, build, lines, price, read, verified
from tests.market import MPRN, SITE
from tests.settlement import ldz
from tests.settlement.ldz import DECEMBER, HOUSE, SCHOOL, ndm
from tests.settlement.reads.site import PLAIN
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db
TEN_DAYS = {"2025-12-01": 0, "2025-12-11": 3_420}


def held():
    return dict(revisits.open_holds().filter(due_in__type="amendment").values_list("site", "cause"))


@shared_market
def settled():
    build(DECEMBER)


@pytest.mark.slow
def test_a_missing_price_holds_only_the_sites_that_need_it_until_it_is_loaded():
    build(DECEMBER, priced=False)
    price(Period(date(2025, 12, 4), DECEMBER.end))
    read(HOUSE, TEN_DAYS)
    market.meter("2025-12-20", 8_338)
    read(SCHOOL, {"2025-12-01": 0, "2025-12-02": 2_420})

    assert lines(market.bill("2025-12")[-1], "GRE") == [("AAA", MPRN, 1_000, 4_000)]
    assert held() == {HOUSE: "There is no System Average Price for 1 Dec 2025 to 3 Dec 2025. Load it as prices."}
    assert list(amend("2026-01").holds.values_list("site", flat=True)) == [HOUSE]
    verified()
    price(DECEMBER)
    assert lines(amend("2026-02"), "GRE") == [("AAA", HOUSE, 1_000, 3_000)]
    assert held() == {}


@pytest.mark.slow
def test_a_missing_allocation_holds_a_site_and_a_measurement_error_until_the_day_is_settled():
    build(DECEMBER, settled=False)
    ldz.settle(Period(date(2025, 12, 2), DECEMBER.end))
    read(HOUSE, TEN_DAYS)
    error = {"reference": "E1", "ldz": "EA", "effective_from": "2025-12-01", "effective_to": "2025-12-01"}
    market.load("measurement-errors", [{**error, "kwh": -10, "shipper": "CCC"}])
    for run_type in RUN_TYPES:  # One by one, since `runs.bill` would settle the missing day first.
        run = runs.make_run(run_type, DECEMBER.start, market.LATER, False, None, no_progress).run

    assert held()[HOUSE].startswith("LDZ EA has no final allocation for 1 Dec 2025.")
    assert "LDZ measurement error E1 is held. LDZ EA has no final" in " ".join(runs.issuing.warnings_for(run))
    ldz.settle(DECEMBER)
    assert lines(amend("2026-01"), "GRE") == [("AAA", HOUSE, 1_000, 3_000), ("CCC", None, 10, 30)]


@pytest.mark.slow
def test_the_profile_stands_in_for_days_before_pawl_and_a_draft_knows_when_it_has_come(settled):
    before = Period(date(2025, 11, 21), DECEMBER.start)
    ldz.add_days(before, cv=36, throughput=None, shrinkage=None)
    read(HOUSE, {"2025-11-21": 0, "2025-12-11": 6_840})
    draft = market.bill("2025-12", draft=True)[-1]

    assert held()[HOUSE].startswith("LDZ EA has no 01BNI profile for 21 Nov 2025 to 30 Nov 2025.")
    assert not revisits.is_stale(draft)
    ldz.add_profiles(before)
    assert revisits.is_stale(draft)
    assert lines(market.bill("2025-12")[-1], "GRE") == [("AAA", HOUSE, 1_000, 3_000)]
    ldz.add_profiles(before, alp=1)
    assert lines(amend("2026-01"), "GRE") == [("AAA", HOUSE, 1_140, 3_420)]


def test_a_missing_tariff_holds_a_site(settled):
    market.bill("2025-12", only="capacity")
    read(HOUSE, TEN_DAYS)
    market.meter("2025-12-20", 8_338)
    Tariff.objects.filter(code="ZCO", band="small").delete()

    assert lines(amend("2025-12"), "GRE") == [("AAA", MPRN, 1_000, 4_000)]
    assert held()[HOUSE].startswith("There is no ZCO tariff for 1 Dec 2025")


@pytest.mark.slow
def test_it_is_billed_once_though_a_draft_is_made_again_and_its_steps_are_repeated(settings):
    settings.PAWL_SHARD_SITES = 1
    build(DECEMBER)
    read(HOUSE, TEN_DAYS)
    runs.discard(market.bill("2025-12", draft=True)[-1])
    draft = market.bill("2025-12", draft=True)[-1]
    for shard in draft.job.shards.all():
        BILLING_RUN.work(draft.job, shard.params)
    BILLING_RUN.finish(draft.job)

    assert lines(draft, "GRE") == [("AAA", HOUSE, 1_000, 3_000)]
    assert lines(draft, "UGR") == [("AAA", None, -758, -2_274), ("BBB", None, -242, -726)]
    assert not revisits.is_stale(draft)
    read(HOUSE, {"2025-12-11": 3_430})
    assert revisits.is_stale(draft)
    assert lines(market.bill("2025-12")[-1], "GRE") == [("AAA", HOUSE, 1_010, 3_030)]
    assert amend("2026-01").invoices.count() == 0


def test_someone_who_loads_only_quantities_sees_no_change():
    market.register()
    market.meter("2025-12-01", 50_000)
    market.bill("2025-12")
    market.meter("2025-12-01", 60_000)
    run = amend("2026-01")

    assert (run.invoices.count(), run.holds.count(), run.job.shards.count(), Revisit.objects.count()) == (0, 0, 0, 0)


@pytest.mark.slow
def test_no_query_runs_for_each_site():
    homes = [str(7_500_000_000 + n) for n in range(12)]
    build(DECEMBER, sites=[SITE, *(ndm(mprn, 36_500) for mprn in (HOUSE, SCHOOL, *homes))])
    market.load("meters", [{"mprn": mprn, "effective_from": "2025-04-01", **PLAIN} for mprn in homes])
    market.bill("2025-12")
    counts = []
    for month, mprns in (("2026-01", homes[:1]), ("2026-02", homes[1:])):
        for mprn in mprns:
            read(mprn, TEN_DAYS)
        with CaptureQueriesContext(connection) as queries:
            assert len(lines(amend(month), "GRE")) == len(mprns)
        counts.append(len(queries))

    assert counts[0] == counts[1]


def test_verify_finds_a_broken_sum_and_a_change_that_nothing_was_told_of(settled):
    read(HOUSE, TEN_DAYS)
    market.bill("2025-12")
    guards.remove(connection)
    Line.objects.filter(code="UGR", invoice__shipper="BBB").update(kwh=-240)
    MeterRead.objects.filter(kwh=3_420).update(kwh=3_430)
    problems = list(reconciliation([]))

    assert problems[:2] == [
        "Amendment run for December 2025: GRE and UGR in EA should come to nothing, and come to 2 kWh and £0.00.",
        "UGR of BBB in EA for December 2025 is out by -2 kWh.",
    ]
    assert problems[2].startswith(f"Reconciliation of {HOUSE} for December 2025 is out by 10 kWh and £0.")


def test_prices_are_exact_and_one_in_pence_a_therm_is_questioned():
    intake = market.load("prices", "gas_day,sap\n01/12/2025,2.7183\n02/12/2025,79.5\n")

    assert str(SystemPrice.objects.get(gas_day="2025-12-01").sap) == "2.7183"
    assert intake.warnings == [
        "The price is above 25p on 2 Dec 2025. Check that it is in pence a kWh, and not pence a therm."
    ]
    with pytest.raises(FileRefused):
        market.load("prices", "gas_day,sap\n2025-12-03,-1\n")


def test_a_measurement_error_needs_its_days_in_order_and_corrected_throughput_points_to_one():
    build(Period(DAYS.start, date(2025, 11, 3)))
    with pytest.raises(FileRefused) as refused:
        market.load("measurement-errors", "reference,ldz,from,to,kwh,shipper\nE1,EA,2025-11-02,2025-11-01,5,AAA\n")
    intake = market.load("ldz-days", [{"ldz": "EA", "gas_day": DAYS.start, "throughput": 12_000}])

    assert [fault.cause for fault in refused.value.faults] == ["The last day is before the first."]
    assert "load it as measurement-errors" in intake.warnings[0]
