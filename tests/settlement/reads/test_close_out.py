"""A day never closes on an estimate that the facts have overtaken."""

import pytest

from common.periods import Period
from settlement.models import DailyQuantity
from settlement.models.allocations import SettledDay
from tests.market import SITE, command, meter
from tests.settlement.ldz import add_days, add_sites, settle, shares
from tests.settlement.reads.site import cvs, dec, fit, read, send

pytestmark = pytest.mark.django_db


def closed():
    return sorted(day.gas_day.day for day in SettledDay.objects.closed())


def test_an_estimate_follows_its_week_before_until_it_closes_out():
    add_sites(SITE)
    days = Period(dec(1), dec(16))
    settle(days)  # Too soon: nothing is loaded, so every day is AQ ÷ 365, and none is settled.
    meter(dec(1), 9_000)
    add_days(days)
    settle(days)
    assert [shares(dec(day))["AAA"][0] for day in (1, 2, 8, 15)] == [9_000, 54_795, 9_000, 9_000]
    assert DailyQuantity.history.filter(gas_day=dec(8)).earliest("history_id").kwh == 54_795

    meter(dec(1), 8_000)
    settle(days)
    assert DailyQuantity.objects.get(gas_day=dec(8)).kwh == 9_000


def test_one_missing_cv_keeps_open_the_later_days_whose_reads_it_holds_up():
    add_sites(SITE)
    fit()
    add_days(Period(dec(1), dec(6)))
    cvs((1, 3, 4, 5))
    send(*(read(day, 7_000 * day) for day in range(1, 7)))
    meter(dec(5), 7_000)

    out, err = command("settle", dec(1), dec(5), "--as-of", dec(31))
    assert "2 LDZ days closed out, 2 provisional, 1 not settled" in out
    assert "EA has 2 days past close-out left provisional" in err
    assert closed() == [1, 5]

    cvs([2])
    assert command("settle", dec(1), dec(5), "--as-of", dec(31))[1] == ""
    assert closed() == [1, 2, 3, 4, 5]
    assert {shares(dec(day))["AAA"][0] for day in range(1, 6)} == {7_000}
