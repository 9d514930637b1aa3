"""Unit rates. A rate is a whole number of ten-thousandths of a penny, since it is rounded to that before use."""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property, lru_cache
from math import floor

from common.money import divide_half_up, round_half_up
from common.text import show_number

RATE_PLACES = 4
RATE_SCALE = 10**RATE_PLACES

SMALL_UP_TO_AQ = 73_200
LARGE_FROM_AQ = 732_000
BANDS = ("small", "medium", "large")

CHARGE_NAMES = {
    "ZCA": "LDZ capacity",
    "CCA": "Customer capacity",
    "ECN": "Exit capacity",
    "CFI": "Customer fixed",
    "LRD": "Supplier of last resort, domestic",
    "LRI": "Supplier of last resort, non-domestic",
    "ZCO": "LDZ commodity",
}
ALWAYS_PUBLISHED = ("ZCA", "CCA", "ECN", "ZCO")
"""A missing one of these is an error. The other charges may simply not be levied."""


def band_of(aq: int) -> str:
    if aq <= SMALL_UP_TO_AQ:
        return "small"
    return "large" if aq >= LARGE_FROM_AQ else "medium"


def as_pence(scaled: int | Decimal) -> Decimal:
    """A rate, or a rate times whole numbers, in pence to four places."""
    return Decimal(scaled).scaleb(-RATE_PLACES)


def whole_pence(scaled: int) -> int:
    return divide_half_up(scaled, RATE_SCALE)


@dataclass(frozen=True)
class Formula:
    """max(minimum, pence × SOQ^exponent), or just pence."""

    pence: Decimal
    exponent: Decimal | None = None
    minimum: Decimal | None = None

    def rate(self, soq: int) -> int:
        return _rate(self, max(soq, 1) if self.exponent else 1)

    @cached_property
    def text(self) -> str:
        text = show_number(self.pence) + (f" × SOQ^{show_number(self.exponent)}" if self.exponent else "")
        return text if self.minimum is None else f"{text}, at least {show_number(self.minimum)}"


NOT_LEVIED = Formula(Decimal(0))


@lru_cache(maxsize=200_000)
def _rate(formula: Formula, soq: int) -> int:
    rate = _power(formula.pence * RATE_SCALE, soq, formula.exponent or Decimal(0))
    return rate if formula.minimum is None else max(rate, round_half_up(formula.minimum * RATE_SCALE))


def _power(factor: Decimal, base: int, exponent: Decimal) -> int:
    """A float is trusted only where it is far, beside its own error, from a tie."""
    estimate = float(factor) * base ** float(exponent)
    if abs(estimate % 1 - 0.5) > 1e-9 * max(1, abs(estimate)):
        return floor(estimate + 0.5)
    with localcontext(prec=50):
        return round_half_up(factor * Decimal(base) ** exponent)


def daily_codes(sector: str) -> tuple[str, ...]:
    """CFI is for each day; the others are for each kWh of SOQ each day."""
    return ("ZCA", "CCA", "ECN", "CFI", "LRD" if sector == "D" else "LRI")
