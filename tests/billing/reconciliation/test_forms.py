from datetime import date

import pytest

from billing.models import Line
from billing.models.reconciliations import Reconciliation
from common.periods import Period
from common.services.loading import void
from settlement.models.reads import MeterRead
from settlement.models.reconciliation import MeasurementError
from tests import market
from tests.billing.reconciliation.winter import amend, build, lines, read, totals, verified
from tests.market import MPRN
from tests.settlement import ldz
from tests.settlement.ldz import DECEMBER, HOUSE, SCHOOL
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db


def december():
    return market.bill("2025-12")[-1]


def daily(**where):
    return Reconciliation.objects.filter(**where).latest("pk").daily_kwh


@shared_market
def settled():
    build(DECEMBER)


def test_a_class_4_read_is_spread_by_the_allocation_and_priced_each_day():
    build(DECEMBER, settled=False)
    ldz.add_profiles(Period(date(2025, 12, 16), date(2025, 12, 21)), alp=4)
    read(HOUSE, {"2025-12-11": 0, "2025-12-21": 3_630 + 1_500})
    ldz.settle(DECEMBER)
    run = december()

    assert daily() == [0] * 10 + [100] * 5 + [200] * 5 + [0] * 11
    assert lines(run, "GRE") == [("AAA", HOUSE, 1_500, 500 * 3 + 1_000 * 4)]
    rate = Line.objects.get(code="ZCO", site=HOUSE).rate
    assert lines(run, "ZRE") == [("AAA", HOUSE, 1_500, (1_500 * rate + 5_000) // 10_000)]
    assert Line.objects.get(code="GRE").explanation()["steps"] == [
        "11 Dec 2025 to 20 Dec 2025 (10 days): 5,130 between the reads − 3,630 allocated leaves 1,500 kWh, "
        "spread by the allocation",
        "December 2025, as measured so far: 5,130 metered − 3,630 allocated = 1,500 kWh",
        "Each day's kWh × its SAP, added up = 5,500p",
        "Rounded half up to the penny: £55.00",
    ]
    vat = {total["code"]: total["vat_rate"] for total in run.invoices.get(shipper="AAA").totals}
    assert vat == {"GRE": "0", "ZRE": "0.2", "UGR": "0"}


def test_a_class_3_batch_is_reconciled_day_by_day_and_uig_takes_the_opposite(settled):
    read(SCHOOL, {"2025-12-14": 0, "2025-12-15": 2_420, "2025-12-16": 2_420 + 1_420, "2025-12-17": 3_840 + 2_920})
    run = december()

    assert daily(form="daily")[13:17] == [0, -1_000, 500, 0]
    assert lines(run, "GRE") == [("BBB", SCHOOL, -500, -1_000)]
    assert lines(run, "UGR") == [("AAA", None, 379, 758), ("BBB", None, 121, 242)]


def test_an_actual_after_dm_estimates_is_spread_by_them_except_on_a_day_with_its_own_quantity():
    build(DECEMBER, settled=False)
    market.meter("2025-12-15", 1_000, estimated=True)
    market.meter("2025-12-16", 3_000, estimated=True)
    ldz.settle(DECEMBER)
    market.meter("2025-12-17", 7_000)
    read(MPRN, {"2025-12-15": 0, "2025-12-18": 7_000 + 4_400})

    assert lines(december(), "GRE") == [("AAA", MPRN, 62, 100 * 3 + 300 * 4 - 338 * 4)]
    assert daily(form="dm")[14:17] == [100, 300, -338]


def test_dm_gas_that_was_known_before_close_out_is_not_reconciled():
    build(DECEMBER, settled=False)
    read(MPRN, {"2025-12-15": 0, "2025-12-16": 9_000, "2025-12-19": 20_000})
    market.meter("2025-12-20", 5)
    ldz.settle(DECEMBER)

    assert december().invoices.count() == 0


def test_a_dm_quantity_that_changes_after_it_was_billed_is_reconciled_though_it_does_not_ratchet(settled):
    december()
    market.meter("2025-12-20", 8_338)
    assert "Reconciliation: ok\nThe next amendment will bill 1 reconciliation." in market.command("verify")[0]
    run = amend("2026-01")

    assert lines(run, "GRE") == [("AAA", MPRN, 1_000, 4_000)]
    assert lines(run, "ZCO") == []
    assert amend("2026-02").invoices.count() == 0


@pytest.mark.slow
def test_drift_is_spread_evenly_back_to_the_resynchronisation_before_and_voiding_it_takes_it_back():
    build()
    read(HOUSE, {"2025-11-01": 0, "2025-11-11": 2_420})
    read(HOUSE, {"2025-11-11": 2_400}, type="check")
    first = market.bill("2025-11")[-1]
    read(HOUSE, {"2025-12-11": 2_400 + 7_260})
    read(HOUSE, {"2025-12-11": 9_660 + 300}, type="check")
    second = december()

    assert lines(first, "GRE") == [("AAA", HOUSE, -20, -60)]
    assert lines(second, "GRE") == [("AAA", HOUSE, 200, 50 * 3 + 150 * 4), ("AAA", HOUSE, 100, 300)]
    assert daily(month="2025-11-01") == [-2] * 10 + [10] * 20
    assert set(Reconciliation.objects.values_list("form", flat=True)) == {"resync"}
    void(MeterRead.objects.get(type="check", read_date="2025-12-11"), reason="Misread.")
    amend("2026-01")
    assert totals("site", code="GRE") == {(HOUSE,): (-20, -60)}
    verified()


def test_each_day_goes_to_its_shipper_who_is_not_told_the_others_gas(settled):
    read(HOUSE, {"2025-12-11": 0, "2025-12-21": 3_420})
    december()
    market.change("2025-12-18", HOUSE, shipper="BBB")
    run = amend("2026-01")

    assert lines(run, "GRE") == [("AAA", HOUSE, -300, -1_200), ("BBB", HOUSE, 300, 1_200)]
    assert lines(run, "UGR") == []
    assert "3,420" not in str([line.working for line in Line.objects.filter(invoice__run=run)])


def test_a_replaced_read_bills_only_the_difference_and_a_corrected_price_only_its_own(settled):
    read(HOUSE, {"2025-12-01": 0, "2025-12-11": 3_420})
    original = Line.objects.get(invoice__run=december(), code="GRE")
    read(HOUSE, {"2025-12-11": 3_020})
    again = Line.objects.get(invoice__run=amend("2026-01"), code="GRE")
    market.load("prices", [{"gas_day": "2025-12-02", "sap": "3.5"}])
    repriced = amend("2026-02")

    assert (again.kwh, again.amount_pence, again.original_id) == (-400, -1_200, original.pk)
    assert lines(repriced, "GRE") == [("AAA", HOUSE, 0, 30)]
    assert lines(repriced, "UGR") == [("AAA", None, 0, -23), ("BBB", None, 0, -7)]


@pytest.mark.slow
def test_a_read_waits_for_the_amendment_of_the_month_of_its_last_day():
    build()
    read(HOUSE, {"2025-11-26": 0, "2025-12-06": 3_420})

    assert market.bill("2025-11")[-1].invoices.count() == 0
    assert lines(december(), "GRE") == [("AAA", HOUSE, 500, 2_000), ("AAA", HOUSE, 500, 1_500)]


def test_nothing_before_the_cut_off_is_reconciled():
    days = Period(date(2026, 3, 1), date(2026, 5, 1))
    build(days)
    market.bill("2026-03")
    read(HOUSE, {"2026-03-27": 0, "2026-04-06": 3_420})
    run = amend("2029-04", as_of=date(2029, 6, 1))

    assert lines(run, "GRE") == [("AAA", HOUSE, 500, 1_500)]
    verified()


def test_a_measurement_error_is_credited_to_the_owner_of_the_gas_and_shared_as_uig(settled):
    error = {"reference": "E1", "ldz": "EA", "effective_from": "2025-12-11", "effective_to": "2025-12-20"}
    market.load("measurement-errors", [{**error, "kwh": 10_000, "shipper": "CCC"}])
    run = december()

    assert lines(run, "GRE") == [("CCC", None, -10_000, -35_000)]
    assert lines(run, "UGR") == [("AAA", None, 7_580, 26_530), ("BBB", None, 2_420, 8_470)]
    assert lines(run, "ZRE") == []
    void(MeasurementError.objects.get(), reason="Withdrawn.")
    amend("2026-01")
    assert totals("invoice__shipper", "code") == {}
    verified()
