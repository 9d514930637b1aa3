"""What a booking would cost in each winter, by the one replay and billing's own capacity pricer."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from billing.rules.runs.capacity import CapacityPricer
from common.calendar import month_of, month_start, months
from common.money import divide_half_up
from common.periods import Period
from ratchets.rules.replay.facts import Revision
from ratchets.rules.replay.replaying import Replay, replay
from ratchets.rules.replay.timeline import SoqSpan
from ratchets.rules.replay.walk import Ratchet
from reporting.rules.adviser.outlook import Outlook
from reporting.rules.adviser.winters import Winter
from tariffs.rules.book import TariffBook, Unpriced

HEADINGS = {"PMC": "breaches", "CRC": "revision", "PDC": "revision"}
"""Any other charge of the replay is for a ratchet."""


class Cost(NamedTuple):
    """In pence, before VAT."""

    capacity: int
    ratchets: int
    breaches: int
    revision: int
    """The Capacity Reconciliation Charge, and a referral's premium."""

    @property
    def total(self) -> int:
        return sum(self)


@dataclass(frozen=True)
class Option:
    """An SOQ, and how each winter would go with it."""

    soq: int
    costs: Sequence[Cost]
    ratchet_count: int
    """In all the winters together, as is the next."""
    days_over_cap: int
    referred: bool = False
    is_booked: bool = True
    """False for leaving things as they are, which differs from booking the same SOQ again: that resets the cap."""

    @property
    def sum_pence(self) -> int:
        return sum(cost.total for cost in self.costs)

    @property
    def mean(self) -> Cost:
        """Capacity takes up the rounding, so that the parts add up to the mean of the totals."""
        count = len(self.costs)
        _, *charges = (divide_half_up(sum(part), count) for part in zip(*self.costs, strict=True))
        return Cost(divide_half_up(self.sum_pence, count) - sum(charges), *charges)

    @property
    def worst_pence(self) -> int:
        return max(cost.total for cost in self.costs)


class Costing:
    """The bills from the booking's day to the end of the season.

    They are the replay's whole total, less what is owed already. So they include any change that a booking makes to
    the charge for an earlier ratchet.
    """

    def __init__(self, outlook: Outlook, winters: Sequence[Winter], book: TariffBook) -> None:
        self.outlook, self.winters, self.book = outlook, winters, book
        days = outlook.days
        self._pricers = [
            self._pricer(month_of(month) & Period(date.min, days.end)) for month in months(days.start, days.last)
        ]
        self._months: dict[tuple[object, ...], int] = {}
        so_far = replay(outlook.site, outlook.rules, book, days.end)
        self._owed = self._charges(so_far)
        self.refundable_pence = (self._owed["ratchets"] + self._owed["revision"]) * len(winters)
        """The most by which a booking could lower those charges, over all the winters."""
        gone = self._pricer(Period(month_start(days.start), days.start))
        self._owed["capacity"] = self._capacity(gone, so_far.timeline.soq_history())

    def as_it_is(self) -> Option:
        return replace(self._option(self.outlook.capacity.soq, ()), is_booked=False)

    def booking(self, soq: int, shq: int | None = None) -> Option:
        return replace(self._option(soq, [self.outlook.request(soq, shq)]), referred=self.outlook.is_referred(soq))

    def _option(self, soq: int, asked: Sequence[Revision]) -> Option:
        # No lower quantity can ratchet, so winters that have no higher one share a replay.
        floor = min(soq, self.outlook.capacity.soq) if self.outlook.is_referred(soq) else soq
        highs = [tuple(day for day in winter.quantities.items() if day[1] > floor) for winter in self.winters]
        played = {days: self._play(dict(days), asked) for days in set(highs)}
        ratchets = [ratchet for days in highs for ratchet in played[days][1]]
        over_cap = sum(ratchet.kwh > ratchet.soq_after for ratchet in ratchets)
        return Option(soq, [played[days][0] for days in highs], len(ratchets), over_cap)

    def _play(self, quantities: Mapping[date, int], asked: Sequence[Revision]) -> tuple[Cost, list[Ratchet]]:
        site, days = self.outlook.site, self.outlook.days
        site = replace(site, revisions=[*site.revisions, *asked], actuals={**site.actuals, **quantities})
        found = replay(site, self.outlook.rules, self.book, days.end)
        pence, spans = self._charges(found), found.timeline.soq_history()
        pence["capacity"] = sum(self._capacity(pricer, spans) for pricer in self._pricers)
        cost = Cost(*(pence[heading] - self._owed[heading] for heading in Cost._fields))
        return cost, [ratchet for ratchet in found.timeline.ratchets if ratchet.day in days]

    def _charges(self, found: Replay) -> Counter[str]:
        pence: Counter[str] = Counter()
        for event in found.events:
            if event.unpriced and event.day in self.outlook.days:
                raise Unpriced(event.unpriced)
            # Earlier seasons are settled, whatever is booked.
            for charge in event.charges if event.day >= self.outlook.since else ():
                # What a breach gives back to the site's last shipper is no saving to this one.
                if charge.site.shipper == self.outlook.standing.shipper:
                    pence[HEADINGS.get(charge.code, "ratchets")] += charge.amount_pence
        return pence

    def _pricer(self, days: Period) -> CapacityPricer:
        return CapacityPricer(days, self.book, {}, {})

    def _capacity(self, pricer: CapacityPricer, spans: Sequence[SoqSpan]) -> int:
        start, end = pricer.month.start, pricer.month.end
        charged = [
            (max(span.period.start, start), min(span.period.end, end), span.charged_soq)
            for span in spans
            if span.period.start < end and span.period.end > start
        ]
        # A ratchet starts a span at once, but changes the month's bill only when its SOQ comes to be charged.
        key = (pricer.month, *((next(run)[0], soq) for soq, run in groupby(charged, key=itemgetter(2))))
        if key not in self._months:
            registrations = [registration for registration in self.outlook.site.standings if registration.is_dm]
            self._months[key] = sum(line.amount_pence for line in pricer.entries("", registrations, charged))
        return self._months[key]
