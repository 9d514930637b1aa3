"""Reconciliation's lines: what a month should come to for a shipper, less what it has been billed.

Each month is rounded once, as a whole, so its lines always add up to the same, in whatever order its reads came.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from billing.rules.runs.entries import COMMODITY, ENERGY, Entry
from common.calendar import month_of
from common.periods import DAY, Period, runs_of
from common.text import show_period, show_pounds, some_of
from settlement.rules.reconciliation.reconciliation import RESYNC
from tariffs.rules.book import Unpriced
from tariffs.rules.working import Working, kwh

AT_A_SITE, OF_AN_ERROR, OF_UIG = "reconciliation", "ldz-error", "uig"
NO_LONGER_DUE = "Nothing is now to be reconciled on these days for this shipper, so what was billed is reversed."


def event_key(kind: str, ldz: str, month: date, *more: str) -> str:
    return ":".join((kind, ldz, f"{month:%Y-%m}", *more))


def ldz_of(event: str) -> str:
    return event.split(":")[1]


class Key(NamedTuple):
    site: str | None
    error: str
    shipper: str
    ldz: str
    month: date

    @property
    def event(self) -> str:
        if self.site:
            return event_key(AT_A_SITE, self.ldz, self.month)
        return event_key(OF_AN_ERROR, self.ldz, self.month, self.error)


class Charge(NamedTuple):
    """What one code should come to. Most are already billed, so a working is made only when it is wanted."""

    kwh: int = 0
    pence: int = 0
    rates: Mapping[date, int] = {}
    explain: Callable[[], Working] = lambda: Working(NO_LONGER_DUE)


@dataclass
class Position:
    """What a month should come to."""

    key: Key
    daily_kwh: list[int]
    charges: dict[str, Charge] = field(default_factory=dict)
    forms: Mapping[date, str] = field(default_factory=dict)
    metered_kwh: int = 0
    allocated_kwh: int = 0
    drift_kwh: int = 0

    @property
    def pence(self) -> dict[str, int]:
        return {code: charge.pence for code, charge in self.charges.items()}


class BilledPosition(NamedTuple):
    """What a month came to after its latest reconciliation."""

    form: str
    drift_kwh: int
    daily_kwh: list[int]


class BilledLine(NamedTuple):
    """A line of the ledger."""

    id: int
    start: date
    end: date
    kwh: int
    pence: int
    original: int | None


@dataclass(frozen=True)
class Change:
    position: Position
    form: str
    period: Period
    daily_kwh: list[int]
    lines: list[Entry]

    def pence(self, code: str) -> int:
        return sum(line.amount_pence for line in self.lines if line.code == code)


def prices_on(days: Iterable[date], prices: Mapping[date, int]) -> dict[date, int]:
    found = {day: prices.get(day) for day in days}
    if missing := runs_of(day for day, price in found.items() if price is None):
        raise Unpriced(
            f"There is no System Average Price for {some_of([show_period(run) for run in missing])}. Load it as prices."
        )
    return {day: prices[day] for day in found}


def by_day(month: date, kwhs: Mapping[date, int]) -> list[int]:
    return [kwhs.get(day, 0) for day in month_of(month)]


def days_with_any(month: date, daily_kwh: Sequence[int]) -> Period:
    """From the first such day to the last; or the whole month, if there is none."""
    days = [month + DAY * place for place, quantity in enumerate(daily_kwh) if quantity]
    return Period.inclusive(days[0], days[-1]) if days else month_of(month)


def change_of(
    key: Key,
    due: Position | None,
    stood: BilledPosition | None,
    posted: Mapping[str, Sequence[BilledLine]],
    network: str,
) -> Change | None:
    """`posted` has the key's lines by code, in order."""
    due = due or Position(key, by_day(key.month, {}))
    moved = [now - was for now, was in zip(due.daily_kwh, stood.daily_kwh, strict=True)] if stood else due.daily_kwh
    period = days_with_any(key.month, moved if any(moved) else due.daily_kwh)
    # Entry's site is text for the millions of lines that have one.
    blank = Entry(key.shipper, network, key.site, "", period.start, period.end, 0, None, 0, key.event)  # type: ignore[arg-type]
    found = (
        difference(blank._replace(code=code), due.charges.get(code, Charge()), posted.get(code, ()))
        for code in (ENERGY, COMMODITY)
    )
    lines = [line for line in found if line]
    return Change(due, _form(due, stood, period), period, moved, lines) if lines or any(moved) else None


def difference(blank: Entry, due: Charge, posted: Sequence[BilledLine]) -> Entry | None:
    """A line that re-reconciles days is linked to the line that first reconciled them."""
    was_kwh, was_pence = sum(line.kwh for line in posted), sum(line.pence for line in posted)
    if (due.kwh, due.pence) == (was_kwh, was_pence):
        return None
    working = less_billed(due, was_kwh, was_pence) if posted else due.explain()
    rates = {rate for day, rate in due.rates.items() if day in blank.period}
    earlier = next((line for line in posted if Period(line.start, line.end) & blank.period), None)
    return blank._replace(
        kwh=due.kwh - was_kwh,
        rate=rates.pop() if len(rates) == 1 and not earlier else None,
        amount_pence=due.pence - was_pence,
        working=working.as_json(),
        original=earlier and (earlier.original or earlier.id),
    )


def less_billed(due: Charge, was_kwh: int, was_pence: int) -> Working:
    working = due.explain()
    steps = [
        f"Less the {kwh(was_kwh)} billed so far for this month: {kwh(due.kwh - was_kwh)}",
        f"Less the {show_pounds(was_pence)} billed so far: {show_pounds(due.pence - was_pence)}",
    ]
    return replace(working, steps=[*working.steps, *steps])


def _form(due: Position, stood: BilledPosition | None, period: Period) -> str:
    if due.drift_kwh != (stood.drift_kwh if stood else 0):
        return RESYNC
    forms = (form for day, form in due.forms.items() if day in period)
    return next(forms, stood.form if stood else RESYNC)
