"""Rates for days that no published tariff covers yet. Only advice uses them: a bill never does."""

from dataclasses import replace
from datetime import date

from common.periods import DAY, FOREVER, Period
from ratchets.rules.replay.charges import ALL_CAPACITY
from tariffs.rules.book import Tariff, TariffBook


class AssumedRates(TariffBook):
    """The last published rates run on. With `rates_on`, that day's rates stand for all later days."""

    def __init__(self, published: TariffBook, rates_on: date | None = None) -> None:
        super().__init__((), published.networks)
        self.published, self.rates_on = published, rates_on
        self._assumed: dict[tuple[date, str, int, bool], Tariff] = {}

    def tariff(self, day: date, exit_zone: str, aq: int, monthly_read: bool = True) -> Tariff:
        """Its own `day` is the one whose rates were taken."""
        key = (day, exit_zone, aq, monthly_read)
        if key not in self._assumed:
            self._assumed[key] = self._latest(min(day, self.rates_on or day), exit_zone, aq, monthly_read)
        return self._assumed[key]

    def changes(self, network: str, period: Period) -> set[date]:
        return self.published.changes(network, period)

    def _latest(self, day: date, exit_zone: str, aq: int, monthly_read: bool) -> Tariff:
        own = self.published.tariff(day, exit_zone, aq, monthly_read)
        if _is_whole(own):
            return own
        for edge in sorted(self.changes(own.network, Period(date.min, min(day + DAY, FOREVER))), reverse=True):
            if _is_whole(earlier := self.published.tariff(edge - DAY, exit_zone, aq, monthly_read)):
                return replace(earlier, formulas={**earlier.formulas, **own.formulas})
        return own


def _is_whole(tariff: Tariff) -> bool:
    return all(code in tariff.formulas for code in ALL_CAPACITY)
