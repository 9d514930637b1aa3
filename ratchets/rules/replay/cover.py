"""The level of capacity that has been paid for on each day, so that none is back-charged twice."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from common.periods import Period
from tariffs.rules.book import Tariff
from tariffs.rules.working import days_of


class Layer(NamedTuple):
    """Capacity up to `level` is paid for over a period, and by what."""

    period: Period
    level: int
    paid_as: str


@dataclass(frozen=True, slots=True)
class Slice:
    """Days that are alike in the level paid for, and in the level to which a top-up goes."""

    period: Period
    paid: int
    paid_as: str
    level: int

    @property
    def is_due(self) -> bool:
        return self.paid < self.level

    def cost(self, tariff: Tariff, codes: Iterable[str]) -> int:
        """In ten-thousandths of a penny. It is negative where a rounded rate steps down."""
        if not self.is_due:
            return 0
        return self.period.days * sum(tariff.daily(code, self.level) - tariff.daily(code, self.paid) for code in codes)

    def as_json(self) -> dict[str, Any]:
        return {
            **days_of(self.period),
            "paid": self.paid,
            "paid_as": self.paid_as,
            "level": self.level,
            "due": self.is_due,
        }


class Cover:
    def __init__(self, layers: Iterable[Layer]) -> None:
        self._layers = list(layers)

    def paid(self, day: date) -> Layer:
        """The highest layer on this day; of equals, the one laid first."""
        return max((layer for layer in self._layers if day in layer.period), key=lambda layer: layer.level)

    def add(self, period: Period, level: int, paid_as: str) -> None:
        self._layers.append(Layer(period, level, paid_as))

    def top_up(self, levels: Sequence[tuple[Period, int]], paid_as: str) -> list[Slice]:
        """The slices between what is paid and these levels, which from now on count as paid."""
        cuts = {edge for layer in self._layers for edge in (layer.period.start, layer.period.end)}
        slices: list[Slice] = []
        for period, level in levels:
            for piece in period.split(cuts):
                paid = self.paid(piece.start)
                found = Slice(piece, paid.level, paid.paid_as, level)
                if slices and slices[-1].period.end == piece.start and replace(slices[-1], period=piece) == found:
                    found = replace(found, period=Period(slices.pop().period.start, piece.end))
                slices.append(found)
        for period, level in levels:
            self.add(period, level, paid_as)
        return slices


def top_up_cost(slices: Iterable[Slice], tariff: Tariff, codes: Sequence[str]) -> int:
    """Σ daily(level) − daily(paid), and never less than nothing."""
    return max(0, sum(piece.cost(tariff, codes) for piece in slices))
