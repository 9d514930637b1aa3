from datetime import UTC, datetime

import pytest

from common.calendar import add_business_days, gas_day_at, nearest_business_day, parse_month
from common.errors import Refusal
from tests.paper import day


@pytest.mark.parametrize(
    ("start", "count", "end"),
    [("2025-12-15", 12, "2026-01-05"), ("2026-04-02", 1, "2026-04-07"), ("2025-08-22", 1, "2025-08-26")],
    ids=["Christmas", "Easter Monday", "the late summer holiday"],
)
def test_business_days_are_those_of_england_and_wales(start, count, end):
    assert add_business_days(day(start), count) == day(end)


@pytest.mark.parametrize(
    ("on", "moved"),
    [
        ("2026-02-17", "2026-02-17"),
        ("2026-02-21", "2026-02-20"),
        ("2026-02-22", "2026-02-23"),
        ("2026-04-05", "2026-04-07"),
    ],
)
def test_nearest_business_day(on, moved):
    assert nearest_business_day(day(on)) == day(moved)


@pytest.mark.parametrize(
    ("utc", "gas_day"),
    [
        ("2026-03-29T03:59", "2026-03-28"),
        ("2026-03-29T04:00", "2026-03-29"),
        ("2026-10-25T04:59", "2026-10-24"),
        ("2026-10-25T05:00", "2026-10-25"),
    ],
)
def test_a_gas_day_starts_at_five_by_the_clock(utc, gas_day):
    assert gas_day_at(datetime.fromisoformat(utc).replace(tzinfo=UTC)) == day(gas_day)


@pytest.mark.parametrize("text", ["2025-13", "12-2025", "2025", "0000-01", "2025-12-01"])
def test_a_month_is_yyyy_mm(text):
    with pytest.raises(Refusal, match="YYYY-MM"):
        parse_month(text)
