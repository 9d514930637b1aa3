"""The gas calendar. A gas day is stored as the date on which it starts, and a month as its 1st."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays
from dateutil.relativedelta import relativedelta

from common.errors import Refusal
from common.periods import DAY, Period

UK = ZoneInfo("Europe/London")
GAS_DAY_STARTS = timedelta(hours=5)
CLOSE_OUT_DAYS = 5
DAYS_IN_YEAR = 365
"""For charging, leap year or not."""
YEARS = range(1990, 2101)


def gas_day_at(moment: datetime) -> date:
    return (moment.astimezone(UK).replace(tzinfo=None) - GAS_DAY_STARTS).date()


def gas_year(day: date) -> int:
    """A gas year is named by the year in which it starts."""
    return day.year if day.month >= 10 else day.year - 1


def gas_year_start(day: date) -> date:
    return date(gas_year(day), 10, 1)


def charging_year_start(day: date) -> date:
    return date(day.year if day.month >= 4 else day.year - 1, 4, 1)


def close_out(day: date) -> date:
    """The last day on which a gas day is still open: D+5."""
    return day + DAY * CLOSE_OUT_DAYS


def add_months(day: date, months: int) -> date:
    return day + relativedelta(months=months)


def month_start(day: date) -> date:
    return day.replace(day=1)


def next_month(day: date) -> date:
    return date(day.year + day.month // 12, day.month % 12 + 1, 1)


def previous_month(day: date) -> date:
    return month_start(month_start(day) - DAY)


def month_of(day: date) -> Period:
    return Period(month_start(day), next_month(day))


def months(first: date, last: date) -> Iterator[date]:
    """The 1st of each month from that of `first` to that of `last`."""
    month = month_start(first)
    while month <= last:
        yield month
        month = next_month(month)


def parse_month(text: str) -> date:
    found = re.fullmatch(r"([0-9]{4})-(0?[1-9]|1[0-2])", text.strip())
    if not found or int(found[1]) not in YEARS:
        raise Refusal(f"{text!r} is not a month. Write it as YYYY-MM, such as 2025-12.", code="invalid_month")
    return date(int(found[1]), int(found[2]), 1)


@cache
def _bank_holidays(year: int) -> frozenset[date]:
    # Without the subdivision, Easter Monday and the late summer holiday are missing.
    return frozenset(holidays.country_holidays("GB", subdiv="ENG", years=year))


def is_business_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _bank_holidays(day.year)


def add_business_days(day: date, count: int) -> date:
    """The `count`th business day after `day`."""
    for _ in range(count):
        day += DAY
        while not is_business_day(day):
            day += DAY
    return day


def nearest_business_day(day: date) -> date:
    """Saturday gives Friday and Sunday gives Monday. Between two that are as near, the later wins."""
    distance = 0
    while True:
        for candidate in (day + DAY * distance, day - DAY * distance):
            if is_business_day(candidate):
                return candidate
        distance += 1
