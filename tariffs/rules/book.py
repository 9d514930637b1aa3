"""Which formula applies to a site on a day."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from common.errors import Refusal
from common.periods import Period
from common.text import show_day
from tariffs.rules.rates import ALWAYS_PUBLISHED, NOT_LEVIED, Formula, band_of


class Unpriced(Refusal):
    """Something that a price needs has not been loaded."""

    def __init__(self, message: str) -> None:
        super().__init__(message, code="unpriced")


@dataclass(frozen=True, slots=True)
class Entry:
    """A row of the tariffs. A blank zone or band, or no `monthly_read`, applies to all."""

    period: Period
    network: str
    code: str
    formula: Formula
    exit_zone: str = ""
    band: str = ""
    monthly_read: bool | None = None


@dataclass(frozen=True, slots=True)
class Tariff:
    """The formulas for one kind of site on one day."""

    day: date
    network: str
    exit_zone: str
    band: str
    formulas: Mapping[str, Formula]

    def formula(self, code: str) -> Formula:
        if code in self.formulas:
            return self.formulas[code]
        if code in ALWAYS_PUBLISHED:
            raise Unpriced(
                f"There is no {code} tariff for {show_day(self.day)} "
                f"(network {self.network}, zone {self.exit_zone}, {self.band} band)."
            )
        return NOT_LEVIED

    def rate(self, code: str, soq: int) -> int:
        return self.formula(code).rate(soq)

    def daily(self, code: str, soq: int) -> int:
        """A day's charge for this SOQ, in ten-thousandths of a penny."""
        return soq * self.rate(code, soq)


class TariffBook:
    def __init__(self, entries: Iterable[Entry], networks: Mapping[str, str]) -> None:
        """`networks` gives the network of each exit zone."""
        self.networks = networks
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        self._tariffs: dict[tuple[date, str, str, bool], Tariff] = {}
        # Where rows overlap, the last in this order prevails: the later start, and then the narrower row.
        for entry in sorted(
            entries, key=lambda e: (e.period.start, bool(e.exit_zone), bool(e.band), e.monthly_read is not None)
        ):
            self._entries[entry.network].append(entry)

    def tariff(self, day: date, exit_zone: str, aq: int, monthly_read: bool = True) -> Tariff:
        band = band_of(aq)
        key = (day, exit_zone, band, monthly_read)
        if key not in self._tariffs:
            network = self.networks[exit_zone]
            formulas = {
                entry.code: entry.formula
                for entry in self._entries[network]
                if day in entry.period
                and entry.exit_zone in ("", exit_zone)
                and entry.band in ("", band)
                and entry.monthly_read in (None, monthly_read)
                and (entry.code != "CFI" or band == "medium")
            }
            self._tariffs[key] = Tariff(day, network, exit_zone, band, formulas)
        return self._tariffs[key]

    def changes(self, network: str, period: Period) -> set[date]:
        """The days in the period, after its first, on which one of the network's tariffs starts or stops."""
        edges = {edge for entry in self._entries[network] for edge in (entry.period.start, entry.period.end)}
        return {edge for edge in edges if period.start < edge < period.end}

    def covers(self, network: str, period: Period) -> bool:
        """Whether the network has some tariff on every day of the period."""
        return all(
            any(piece.start in entry.period for entry in self._entries[network])
            for piece in period.split(self.changes(network, period))
        )
