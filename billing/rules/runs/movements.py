"""How a run differs from the one before it, and which differences deserve a look."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from common.money import divide_half_up
from tariffs.rules import rates

Totals = Mapping[tuple[str, str], int]
"""Net pence by shipper and charge code."""


@dataclass(frozen=True)
class Movement:
    """`shipper` or `code` is blank where it is of them all."""

    shipper: str
    code: str
    before_pence: int
    after_pence: int
    expected_pence: int
    """What `before_pence` would be in a month of the new one's length."""
    is_large: bool

    @property
    def change_pence(self) -> int:
        return self.after_pence - self.before_pence

    @property
    def surprise_pence(self) -> int:
        return self.after_pence - self.expected_pence

    @property
    def fraction(self) -> Decimal | None:
        return round(Decimal(self.change_pence) / abs(self.before_pence), 3) if self.before_pence else None

    @property
    def shown_percent(self) -> str:
        if self.fraction is None:
            return "New" if self.after_pence else "–"
        return f"{self.fraction:+,.1%}".replace("-", "−")


@dataclass(frozen=True)
class Comparison:
    """A movement is large if, once the months' lengths are allowed for, it reaches both `percent` and `least_pence`."""

    before: Totals
    after: Totals
    days_before: int
    days_after: int
    percent: int
    least_pence: int

    def total(self) -> Movement:
        return next(iter(self._grouped(lambda shipper, code: ("", ""))), Movement("", "", 0, 0, 0, False))

    def by_shipper(self) -> list[Movement]:
        return self._grouped(lambda shipper, code: (shipper, ""))

    def by_code(self) -> list[Movement]:
        return self._grouped(lambda shipper, code: ("", code))

    def large(self) -> list[Movement]:
        """For each shipper and code apart, since two movements can cancel out in a total."""
        return [movement for movement in self._grouped(lambda *key: key) if movement.is_large]

    def _grouped(self, key_of: Callable[[str, str], tuple[str, ...]]) -> list[Movement]:
        """The greatest surprise first."""
        groups: dict[tuple[str, ...], list[tuple[int, int, int]]] = {}
        for key in sorted({*self.before, *self.after}):
            before = self.before.get(key, 0)
            daily = key[1] in rates.CHARGE_NAMES
            expected = divide_half_up(before * self.days_after, self.days_before) if daily else before
            groups.setdefault(key_of(*key), []).append((before, self.after.get(key, 0), expected))
        found = []
        for (shipper, code), parts in groups.items():
            before, after, expected = map(sum, zip(*parts, strict=True))
            gap = abs(after - expected)
            large = gap >= max(1, self.least_pence) and gap * 100 >= self.percent * abs(expected)
            found.append(Movement(shipper, code, before, after, expected, large))
        return sorted(found, key=lambda movement: -abs(movement.surprise_pence))
