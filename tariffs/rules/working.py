"""How a charge was reached. Every kind of line explains itself in this one shape, which is stored as JSON."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from common.periods import Period
from common.text import show_number, show_pounds
from tariffs.rules.book import Tariff
from tariffs.rules.rates import as_pence


@dataclass(frozen=True)
class Working:
    rule: str
    inputs: list[tuple[str, str]] = field(default_factory=list)
    period: dict[str, Any] | None = None
    """`days_of` the period, with `starts_because` and `ends_because`."""
    rates: list[dict[str, Any]] = field(default_factory=list)
    """`code`, `formula`, `soq` and `rate` (pence, as text)."""
    slices: list[dict[str, Any]] = field(default_factory=list)
    """`days_of` each slice of capacity, with `paid`, `paid_as`, `level` and `due`."""
    days: list[dict[str, Any]] = field(default_factory=list)
    """`days_of` each run of days, with `charged` and a `reason`."""
    table: dict[str, Any] | None = None
    """`columns`, and `rows` that each begin with a gas day."""
    steps: list[str] = field(default_factory=list)
    """The arithmetic, a sentence to each step."""

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}


def days_of(period: Period) -> dict[str, Any]:
    return {"from": period.start.isoformat(), "to": period.last.isoformat(), "days": period.days}


def rates_at(tariff: Tariff, codes: Iterable[str], soqs: Iterable[int]) -> list[dict[str, Any]]:
    levels = sorted(set(soqs))
    return [
        {"code": code, "formula": tariff.formula(code).text, "soq": soq, "rate": str(as_pence(tariff.rate(code, soq)))}
        for code in codes
        for soq in levels
    ]


def kwh(quantity: int) -> str:
    return f"{quantity:,} kWh"


def show_rate(tariff: Tariff, codes: Iterable[str], soq: int) -> str:
    """Such as `0.0741p`, or `(0.0741 + 0.0061)p`."""
    rates = [str(as_pence(tariff.rate(code, soq))) for code in codes]
    return f"{rates[0]}p" if len(rates) == 1 else f"({' + '.join(rates)})p"


def show_daily(tariff: Tariff, codes: Iterable[str], soq: int) -> str:
    return f"{soq:,} × {show_rate(tariff, codes, soq)}"


def show_exact(scaled: int | Decimal) -> str:
    """An amount in ten-thousandths of a penny, before it is rounded."""
    return f"{show_number(as_pence(scaled))}p"


def rounding(amount_pence: int) -> str:
    return f"Rounded half up to the penny: {show_pounds(amount_pence)}"
