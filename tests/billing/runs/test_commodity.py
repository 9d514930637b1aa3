"""The sites, and their daily kWh, are those of `tests.settlement.ldz`."""

from datetime import date
from pkgutil import resolve_name

import pytest
from django.core.management import CommandError

from billing.models import Hold, Line, Run
from billing.services.runs import drafts, scheduled_runs
from billing.services.runs.run_types import RUN_TYPES
from common.models import Job
from common.periods import DAY, Period
from common.services import jobs
from settlement.models.allocations import SettledDay, UnsettledDay
from tests.market import MPRN, SITE, change, command, load, meter, report, summed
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
)
from tests.shared_markets import shared_market

pytestmark = pytest.mark.usefixtures("flat_rate")
JANUARY = Period(DECEMBER.end, date(2026, 2, 1))


def set_rate(pence, start="2025-12-01", **more):
    terms = {"effective_from": start, "effective_to": "2026-03-31", "network": "EE", "code": "ZCO", "pence": pence}
    load("tariffs", [{**terms, **more}])


@shared_market
def flat_rate():
    """A tenth of a penny a kWh."""
    set_rate("0.1")


def bill(*arguments, as_of="2026-06-01"):
    return command("bill", *arguments, "--as-of", as_of)


def lines(*filters):
    rows = report("charges", "--code", "ZCO", *filters)
    return [tuple(row[name] for name in ("invoice_type", "mprn", "shipper", "kwh", "amount")) for row in rows]


def amended():
    return summed(report("charges", "--code", "ZCO", "--type", "amendment"), "mprn", "shipper")


@shared_market
def december(flat_rate):
    build(DECEMBER)


def test_billing_settles_the_month_and_charges_each_meter_point(december):
    assert "2025-12 commodity: issued, 2 invoices, £310.00 net." in bill("2025-12")[0]
    assert lines() == [
        ("commodity", MPRN, "AAA", "227478", "227.48"),
        ("commodity", HOUSE, "AAA", "7502", "7.50"),
        ("commodity", SCHOOL, "BBB", "75020", "75.02"),
    ]
    assert SettledDay.objects.closed().count() == 31
    assert "problem" not in command("verify")[0]


@pytest.mark.slow
@pytest.mark.parametrize("settled", [None, ONE_DAY])
@pytest.mark.parametrize("by", ["hand", "schedule"])
def test_the_back_office_and_the_schedule_close_days_out_as_the_command_does(by, settled, staff):
    day = date(2026, 1, 13)
    build(DECEMBER)
    bill("2025-12", "--type", "capacity")
    if settled:
        settle(settled)
    assert scheduled_runs.make_due(day - DAY, day - DAY) == []
    assert SettledDay.objects.count() == bool(settled)
    assert "commodity" in [name for name, _, _ in drafts.next_runs(day)]

    (run,) = [drafts.start("commodity", FIRST, day, staff())] if by == "hand" else scheduled_runs.make_due(day, day)
    jobs.work_through(run.job)

    assert sorted(run.invoices.values_list("net_pence", flat=True)) == [7_502, 23_498]
    assert (SettledDay.objects.closed().count(), Hold.objects.count()) == (31, 0)


def test_a_month_is_rounded_once_and_explains_itself():
    add_sites(ndm(HOUSE, 12_000))
    change("2025-12-11", HOUSE, aq=13_000)
    add_days(DECEMBER)
    add_profiles(DECEMBER)
    bill("2025-12")
    assert Line.objects.get(code="ZCO").explanation()["steps"][1:] == [
        "AQ 12,000 ÷ 365 × 24.2 (EA 01BNI, 10 days) + AQ 13,000 ÷ 365 × 50.82 (EA 01BNI, 21 days) = 2,605.6438 kWh",
        "Rounded half up: 2,606 kWh",
        "2,606 × 0.1000p = 260.6p",
        "Rounded half up to the penny: £2.61",
    ]


def test_a_dm_rate_is_at_the_charged_soq_and_the_working_counts_estimates():
    set_rate("0.5", start="2025-12-01", band="large", exponent="-0.2")
    add_sites(SITE)
    add_days(DECEMBER)
    add_quantities(Period(FIRST, DECEMBER.last))
    meter("2025-12-20", 150_000)
    bill("2025-12")
    working = Line.objects.get(code="ZCO").explanation()
    assert working["rates"] == [{"code": "ZCO", "formula": "0.5 × SOQ^-0.2", "soq": 100_000, "rate": "0.0500"}]
    assert working["steps"][:2] == [
        "370,140 (daily metered, 31 days, 1 estimated) = 370,140 kWh",
        "370,140 × 0.0500p = 18,507p",
    ]


def test_a_change_of_shipper_or_rate_starts_a_new_line(december):
    change("2025-12-11", SCHOOL, shipper="CCC")
    set_rate("0.2", start="2025-12-21")
    bill("2025-12")
    assert [line[2:] for line in lines("--mprn", SCHOOL)] == [
        ("BBB", "24200", "24.20"),
        ("CCC", "24200", "24.20"),
        ("CCC", "26620", "53.24"),
    ]


def test_a_seasonal_site_pays_for_gas_metered_outside_its_contract_and_an_nts_site_for_none(december):
    for mprn in (MPRN, HOUSE):
        change("2025-11-01", mprn, seasonal_from="2025-11-01", seasonal_to="2025-12-10")
    change("2025-11-01", SCHOOL, kind="nts")
    bill("2025-12")
    assert [(line[1], line[3]) for line in lines()] == [(MPRN, "227478"), (HOUSE, "2420")]


def test_commodity_waits_for_the_close_out_of_the_last_day(december):
    assert RUN_TYPES["commodity"].scheduled_on(FIRST) == date(2026, 1, 13)
    assert "commodity run" not in bill("2025-12", as_of="2026-01-05")[0]
    assert not SettledDay.objects.exists()
    assert "commodity: issued" in bill("2025-12", as_of="2026-01-06")[0]


def test_a_refused_bill_closes_no_day(december):
    with pytest.raises(CommandError, match="can be made from"):
        bill("2025-12", "2026-06")
    assert not SettledDay.objects.exists()


@pytest.mark.parametrize(("released", "closed"), [("runs", 0), ("month_end", 31)])
def test_of_the_two_released_ways_to_bill_only_one_closes_days_out(december, released, closed):
    made = list(resolve_name(f"billing.services.{released}:bill")([FIRST], date(2026, 6, 1)))
    assert made[0].run.state == Run.State.ISSUED
    assert SettledDay.objects.closed().count() == closed


@pytest.mark.slow
def test_energy_that_changes_after_close_out_is_not_amended(december):
    bill("2025-12")
    meter(FIRST, 50_000)
    change("2025-11-01", HOUSE, aq=50_000)
    add_sites(ndm(FLAT, 36_500))
    add_profiles(DECEMBER, alp=1)
    add_days(DECEMBER, cwv=5)
    bill("2026-01")
    assert amended() == {}
    assert "problem" not in command("verify")[0]


@pytest.mark.slow
def test_a_corrected_tariff_or_shipper_is_amended(december):
    bill("2025-12")
    set_rate("0.2", band="medium")
    change("2025-12-22", MPRN, shipper="CCC")
    bill("2026-01")
    assert amended() == {(SCHOOL, "BBB"): 7_502, (MPRN, "AAA"): -7_338, (MPRN, "CCC"): 7_338}
    assert "problem" not in command("verify")[0]


def held_in_scotland():
    build(DECEMBER)
    add_sites(ndm(FLAT, 36_500, exit_zone="SC1"))
    set_rate("0.1", network="SC")
    add_profiles(DECEMBER, ldz="SC")
    add_days(Period(FIRST + DAY, DECEMBER.end), ldz="SC")


@pytest.mark.slow
def test_a_site_with_no_allocation_is_held_for_commodity_only_and_catches_up():
    held_in_scotland()
    _, err = bill("2025-12")
    assert f"commodity: 1 site held ({FLAT}). LDZ SC has no final allocation for 1 Dec 2025." in err
    assert {row["invoice_type"] for row in report("charges", "--mprn", FLAT)} == {"capacity"}
    add_days(ldz="SC")
    bill("2026-01")
    assert lines("--mprn", FLAT) == [("amendment", FLAT, "BBB", "7502", "7.50")]


@pytest.mark.slow
def test_a_draft_that_held_a_site_is_made_again_once_its_day_is_settled():
    held_in_scotland()
    bill("2025-12", "--draft")
    add_days(ldz="SC")
    settle()
    bill("2025-12")
    assert lines("--mprn", FLAT) == [("commodity", FLAT, "BBB", "7502", "7.50")]


def test_with_no_settlement_data_billing_says_nothing_of_commodity():
    add_sites()
    out, err = bill("2025-12", as_of="2026-01-02")
    assert "ommodity" not in out + err + "".join(bill("2025-12", "2026-01"))
    assert not any(
        rows.exists() for rows in (Hold.objects, UnsettledDay.objects, Job.objects.filter(kind="settlement"))
    )
    assert "commodity" not in [name for name, _, _ in drafts.next_runs(date(2026, 3, 20))]
    with pytest.raises(CommandError, match="No gas day has been settled"):
        bill("2025-12", "--type", "commodity")


@pytest.mark.slow
def test_a_month_settled_after_it_was_billed_gets_its_commodity_run_late():
    build(JANUARY)
    assert "No gas day of December 2025 (2025-12) has closed out" in bill("2025-12", "2026-01")[1]
    build(DECEMBER)
    settle(DECEMBER)
    assert "2025-12 commodity: issued, 2 invoices, £310.00 net." in bill("2026-02")[0]
    assert Run.objects.filter(type="commodity").count() == 2


def test_commodity_is_billed_in_order_and_never_before_the_first_month():
    build(Period(DECEMBER.start - DAY, JANUARY.end))
    bill("2025-12", "--type", "capacity")
    with pytest.raises(CommandError, match=r"December 2025 \(2025-12\) is next"):
        bill("2026-01", "--type", "commodity")
    with pytest.raises(CommandError, match="taken as billed elsewhere"):
        bill("2025-11", "--type", "commodity")
