"""The standards that keep reads coming (UNC 0432, Reconciliation Safeguards)."""

from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_DOWN, Decimal
from typing import NamedTuple

from common.calendar import add_months, month_of
from common.periods import DAY, Period


class Group(NamedTuple):
    """The sites that share a standard."""

    title: str
    product_class: int
    span: str
    """What the standard is measured over: a day, a month or a year."""
    monthly_read: bool | None = None


GROUPS = {
    "class-1": Group("Class 1", 1, "day"),
    "class-2": Group("Class 2", 2, "day"),
    "class-3": Group("Class 3", 3, "month"),
    "class-4-monthly": Group("Class 4, read monthly", 4, "year", True),
    "class-4-annual": Group("Class 4, read yearly", 4, "year", False),
}


class Standard(NamedTuple):
    target_percent: Decimal
    must_read_months: int | None
    check_read_months: int
    check_warning_days: int = 30
    """How long before its last day a check read is shown as due [reading]."""


PUBLISHED = {
    "class-1": Standard(Decimal("97.5"), None, 12),
    "class-2": Standard(Decimal("97.5"), 4, 12),
    "class-3": Standard(Decimal(90), 4, 12),
    "class-4-monthly": Standard(Decimal(90), 4, 12),
    "class-4-annual": Standard(Decimal(70), 24, 24),
}


class Score(NamedTuple):
    required: int
    received: int

    def meets(self, target_percent: Decimal) -> bool:
        return self.received * 100 >= target_percent * self.required

    @property
    def percent(self) -> Decimal:
        """Rounded down, so that a miss never looks like the target."""
        return (Decimal(self.received * 100) / self.required).quantize(Decimal("0.1"), ROUND_DOWN)


@dataclass(frozen=True)
class Performance:
    shipper: str
    group: str
    period: Period
    target_percent: Decimal
    score: Score
    provisional: bool
    """The month has not ended, or its last reads are not yet due."""
    days: dict[date, Score] = field(default_factory=dict)
    """For a daily standard."""

    @property
    def title(self) -> str:
        return GROUPS[self.group].title

    @property
    def span(self) -> str:
        return GROUPS[self.group].span

    @property
    def days_missed(self) -> list[date]:
        return [day for day, score in self.days.items() if not score.meets(self.target_percent)]

    @property
    def met(self) -> bool:
        """A daily standard is met only if it is met on every day."""
        return not self.days_missed and self.score.meets(self.target_percent)


def first_day_not_due(as_of: date) -> date:
    """A gas day counts once the read that ends it is past its deadline, which is two days on."""
    return as_of - DAY


def measured_over(span: str, month: date, as_of: date) -> Period:
    whole = month_of(month)
    end = min(whole.end, first_day_not_due(as_of) if span == "day" else as_of)
    if end <= whole.start:
        return Period(whole.start, whole.start)
    return Period(add_months(end, -12) if span == "year" else whole.start, end)


def stale_up_to(day: date, months: int) -> date:
    """The latest date that is at least so many months old on this day. Several may be, at the end of a short month."""
    latest = add_months(day, -months)
    while add_months(latest + DAY, months) <= day:
        latest += DAY
    return latest
