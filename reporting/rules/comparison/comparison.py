"""One site's history under several rule sets. The replay and the capacity pricer put every price on it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from typing import Any, NamedTuple

from billing.rules.runs.capacity import CapacityPricer, working_of
from common.calendar import month_of, month_start, months, next_month, previous_month
from common.periods import Period
from common.text import show_month
from ratchets.rules.replay.charges import CHARGE_NAMES as RATCHET_CODES
from ratchets.rules.replay.charges import breach_key, ratchet_key
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.regimes import RuleBook
from ratchets.rules.replay.replaying import Replay, replay
from register.rules.registration import RegistrationPeriod, registration_on
from tariffs.rules.book import TariffBook, Unpriced
from tariffs.rules.rates import band_of

Waivers = Collection[tuple[str, date]]
"""The shipper and the gas day of each of a site's waived ratchets."""


@dataclass(frozen=True)
class Span:
    """Months of gas days, or months of invoices. An event is billed with the capacity of the month after its own."""

    first: date
    last: date
    billing: bool = False

    @property
    def capacity(self) -> Period:
        return Period(self.first, next_month(self.last))

    @property
    def events(self) -> Period:
        return Period(previous_month(self.first), self.last) if self.billing else self.capacity

    def __str__(self) -> str:
        named = " to ".join(map(show_month, dict.fromkeys((self.first, self.last))))
        return f"the invoices for {named}" if self.billing else named


class Priced(NamedTuple):
    """A charge under one rule set."""

    site: RegistrationPeriod
    month: date
    billing_month: date
    code: str
    period: Period
    amount_pence: int
    working: Callable[[], dict[str, Any]]
    waived: bool = False

    @property
    def payable_pence(self) -> int:
        return 0 if self.waived else self.amount_pence


@dataclass(eq=False)
class Outcome:
    """What one rule set makes of a site. Rule sets that say the same share one."""

    replay: Replay
    charges: list[Priced] = field(default_factory=list)
    capacity: list[Priced] = field(default_factory=list)
    """Only of the months in which the rule sets disagree about the charged SOQ."""
    unpriced: dict[tuple[date, date], str] = field(default_factory=dict)
    """The cause, by month and billing month."""


class Cell(NamedTuple):
    """What a site pays under one code in one month, under each rule set. A tuple, since there may be very many."""

    mprn: str
    name: str
    shipper: str
    network: str
    product_class: int
    band: str
    month: date
    billing_month: date
    code: str
    pence: tuple[int, ...]
    unpriced: str = ""
    """The missing tariff. The cell then stands for all of its billing month, and has no code and no amounts."""


@dataclass
class Comparer:
    span: Span
    books: Sequence[RuleBook]
    tariffs: TariffBook
    as_of: date
    _pricers: dict[date, CapacityPricer] = field(default_factory=dict)

    @cached_property
    def _twins(self) -> list[int]:
        """For each rule book, the first that says the same. The rules in force are usually one of the five regimes."""
        days = sorted({day for book in self.books for day in book.starts})
        said = [[book.on(day) for day in days] for book in self.books]
        return [said.index(rules) for rules in said]

    def outcomes(self, mprn: str, site: Site, waivers: Waivers = ()) -> list[Outcome]:
        until = min(self.span.events.end, self.as_of)
        found = {n: Outcome(replay(site, self.books[n], self.tariffs, until)) for n in set(self._twins)}
        for outcome in found.values():
            self._add_events(outcome, waivers)
        self._add_capacity(mprn, site, list(found.values()))
        return [found[twin] for twin in self._twins]

    def cells(self, mprn: str, site: Site, outcomes: Sequence[Outcome]) -> Iterator[Cell]:
        """A billing month that any rule set cannot price is left out under all, so that like is set beside like."""
        unpriced = {when: cause for outcome in outcomes for when, cause in outcome.unpriced.items()}
        held = {billing_month for _, billing_month in unpriced}
        name = (registration_on(site.standings, self.span.capacity.last) or site.standings[0]).name
        amounts: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0] * len(outcomes))
        for index, outcome in enumerate(outcomes):
            for one in (*outcome.charges, *outcome.capacity):
                if one.billing_month not in held:
                    amounts[*self._who(one.site), one.month, one.billing_month, one.code][index] += one.payable_pence
        for key, pence in amounts.items():
            if any(pence) if key[-1] in RATCHET_CODES else len(set(pence)) > 1:
                yield Cell._make((mprn, name, *key, tuple(pence), ""))
        for (month, billing_month), cause in unpriced.items():
            reach = Period(previous_month(billing_month), next_month(billing_month))
            for who in dict.fromkeys(self._who(one) for one in site.standings if one.period & reach):
                yield Cell(mprn, name, *who, month, billing_month, "", (0,) * len(outcomes), cause)

    def _who(self, site: RegistrationPeriod) -> tuple[str, str, int, str]:
        return site.shipper, self.tariffs.networks[site.exit_zone], site.product_class, band_of(site.aq)

    def _add_events(self, outcome: Outcome, waivers: Waivers) -> None:
        waived, days = _waived_events(outcome.replay, waivers), self.span.events
        for event in outcome.replay.events:
            if event.day not in days:
                continue
            when = month_start(event.day), next_month(event.day)
            if event.unpriced:
                outcome.unpriced[when] = event.unpriced
            for charge in event.charges:
                is_waived = (charge.site.shipper, event.key) in waived
                working = partial(_explained, charge.explain)
                outcome.charges.append(
                    Priced(charge.site, *when, charge.code, charge.period, charge.amount_pence, working, is_waived)
                )

    def _add_capacity(self, mprn: str, site: Site, outcomes: Sequence[Outcome]) -> None:
        changes = [outcome.replay.timeline.charged_changes for outcome in outcomes]
        if all(one == changes[0] for one in changes):
            return
        charged = [
            [(span.period.start, span.period.end, span.charged_soq) for span in outcome.replay.timeline.soq_history()]
            for outcome in outcomes
        ]
        # The days of another class cost the same under every rule set.
        metered = [registration for registration in site.standings if registration.is_dm]
        cuts = {day for one in changes for day, _ in one}
        for month in months(self.span.first, self.span.last):
            firsts = [piece.start for piece in month_of(month).split(cuts)]
            if len({tuple(map(outcome.replay.timeline.charged_soq, firsts)) for outcome in outcomes}) == 1:
                continue
            if month not in self._pricers:
                self._pricers[month] = CapacityPricer(month_of(month), self.tariffs, _NO_LDZS, {})
            for outcome, soqs in zip(outcomes, charged, strict=True):
                try:
                    lines = self._pricers[month].entries(mprn, metered, soqs)
                except Unpriced as missing:
                    outcome.unpriced[month, month] = str(missing)
                    continue
                for line in lines:
                    registration = registration_on(metered, line.start) or metered[0]
                    working = partial(working_of, line)
                    outcome.capacity.append(
                        Priced(registration, month, month, line.code, line.period, line.amount_pence, working)
                    )


_NO_LDZS: Mapping[str, str] = {}
"""The pricer needs LDZs and load factors only for Classes 3 and 4."""


def _explained(explain: Callable[[], Any]) -> dict[str, Any]:
    return explain().as_json()


def _waived_events(found: Replay, waivers: Waivers) -> set[tuple[str, str]]:
    """A waiver follows its ratchet, so it takes the month's breach charge under any rules that make that the peak."""
    peaks = {peak.day for peak in found.timeline.peak_breaches.values()}
    return {(shipper, ratchet_key(day)) for shipper, day in waivers} | {
        (shipper, breach_key(day)) for shipper, day in waivers if day in peaks
    }
