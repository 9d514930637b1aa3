"""What is known of the cost curve without pricing it: where it may jump or bend, and by how much.

Nothing here puts a price on anything. It only tells the search which SOQs it may pass over.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby

from common.calendar import month_start
from ratchets.rules.replay.capacity import CAP_TIMES_BOOKING, CAP_TIMES_SHQ
from ratchets.rules.replay.timeline import Timeline
from reporting.rules.adviser.costs import Option
from reporting.rules.adviser.outlook import Outlook
from reporting.rules.adviser.winters import Winter
from tariffs.rules.book import TariffBook
from tariffs.rules.rates import RATE_SCALE, daily_codes

DAYS = 366
LINES_A_YEAR, LINES_A_RATCHET = 60, 5
"""No more lines than these are rounded."""
YEARS_A_KWH = 4
"""A kWh of ratchet costs at most a year of capacity, another of CRC, and two at double rate."""
BREACH_MONTHS = 8


class Shape:
    """Between two jumps, the cost is a straight line but for its bends, steps in the rates, and rounding."""

    def __init__(self, outlook: Outlook, winters: Sequence[Winter], book: TariffBook) -> None:
        self.outlook, self.winters = outlook, winters
        days, network = outlook.days, book.networks[outlook.standing.exit_zone]
        firsts = {days.start, *book.changes(network, days)}
        formulas = {
            book.tariff(day, site.exit_zone, site.aq).formula(code): code
            for site in outlook.site.standings
            for day in {*firsts, site.start}
            if day in days and day in site.period
            for code in daily_codes(site.sector)
            if code != "CFI"
        }
        self._codes = [[formula for formula, its in formulas.items() if its == code] for code in set(formulas.values())]
        self._powers = [formula for formula in formulas if formula.exponent]
        self._stepped = {formulas[formula] for formula in self._powers}
        in_force = [outlook.rules.on(day) for day in (days.start, *outlook.rules.starts) if day in days]
        self._multiplier = float(max(rules.breach_multiplier + rules.incentive for rules in in_force))
        self._peak = max((kwh for winter in winters for kwh in winter.quantities.values()), default=0)
        # From here up the cap is the SOQ itself, so that any ratchet is a breach.
        self._no_room = min(CAP_TIMES_SHQ * outlook.shq, outlook.cap or CAP_TIMES_SHQ * outlook.shq)
        self.jumps = sorted({soq for soq in self._jumps() if soq in outlook.lawful})
        self._bends = sorted(self._each_bend())

    def dip(self, low: Option, high: Option) -> float:
        """The most, in pence over all the winters, by which a cost between these can fall below their straight line."""
        first, last = low.soq, high.soq
        rounding = LINES_A_YEAR * len(self.winters) + LINES_A_RATCHET * max(low.ratchet_count, high.ratchet_count)
        rate = sum(max(abs(formula.rate(first)) for formula in formulas) for formulas in self._codes)
        bends = sum(times * (soq - first) * (last - soq) for soq, times in self._between(first, last)) / (last - first)
        scaled = bends * rate * (YEARS_A_KWH + self._multiplier)
        scaled += len(self.winters) * (1 + self._multiplier) * self._steps(first, last)
        if self._may_reach_cap(first):
            at_cap = self._steps(CAP_TIMES_BOOKING * first, CAP_TIMES_BOOKING * last)
            scaled += len(self.winters) * (1 + BREACH_MONTHS * self._multiplier) * at_cap
        return rounding + scaled * DAYS / RATE_SCALE

    def floor(self, low: Option, high: Option) -> float:
        """No capacity and breach charges between these come to less, whatever jumps are there.

        A higher booking never pays less for capacity, nor more for breaches, but for rounding. That does not hold
        across today's cap, since a referred booking has no room above it.
        """
        pence = sum(cost.capacity for cost in low.costs) + sum(cost.breaches for cost in high.costs)
        steps = len(self._stepped) * CAP_TIMES_BOOKING * high.soq * (1 + BREACH_MONTHS * self._multiplier)
        return pence - len(self.winters) * (LINES_A_YEAR + steps * DAYS / RATE_SCALE)

    def next_to_try(self, first: int, last: int, near: int) -> int:
        """An SOQ between these and close to `near`: a bend or a step in a rate, since the least cost is at one."""
        if bends := self._between(first, last):
            return min((soq for soq, _ in bends), key=lambda soq: abs(soq - near))
        rates = self._rates(near)
        if self._rates(first) != rates:
            return first + bisect_left(range(first, near), True, key=lambda soq: self._rates(soq) == rates)
        if self._rates(last) != rates:
            return near + bisect_left(range(near, last - 1), True, key=lambda soq: self._rates(soq) != rates)
        return near

    def _rates(self, soq: int) -> list[int]:
        levels = (soq, CAP_TIMES_BOOKING * soq) if self._may_reach_cap(soq) else (soq,)
        return [formula.rate(level) for level in levels for formula in self._powers]

    def _may_reach_cap(self, soq: int) -> bool:
        return CAP_TIMES_BOOKING * soq < self._peak

    def _steps(self, first: int, last: int) -> float:
        """How far a day's charge strays from a straight line, as its rates curve and are rounded."""
        falls = (max(abs(one.rate(first) - one.rate(last)) for one in formulas) for formulas in self._codes)
        return sum(fall * (last - first) / 4 + last for fall in falls if fall)

    def _between(self, first: int, last: int) -> list[tuple[int, int]]:
        return self._bends[bisect_right(self._bends, (first, CAP_TIMES_BOOKING)) : bisect_left(self._bends, (last, 0))]

    def _jumps(self) -> Iterator[int]:
        """Both sides of each SOQ at which a month stops ratcheting or breaching, or the request changes its kind."""
        outlook, most = self.outlook, CAP_TIMES_SHQ * self.outlook.shq
        yield from (*outlook.lawful[:1], *outlook.lawful[-1:], most, most // CAP_TIMES_BOOKING)
        yield from (outlook.capacity.soq + side for side in (-1, 0, 1))
        if outlook.cap is not None:
            yield from (outlook.cap, outlook.cap + 1)
        for winter in self.winters:
            record = 0
            for month, days in groupby(winter.quantities.items(), key=lambda day: month_start(day[0])):
                peak, policed = max(kwh for _, kwh in days), outlook.rules.on(month).polices_cap(month)
                if peak > min(record, self._no_room):
                    yield from (peak - 1, peak)
                if policed:
                    yield from _halves(peak - 1)
                record = max(record, peak)

    def _each_bend(self) -> Iterator[tuple[int, int]]:
        """Each SOQ at which the slope may change, and how many kWh of charge move with a kWh of SOQ there."""
        outlook = self.outlook
        spans = Timeline(outlook.site, outlook.rules).soq_history()
        held = {level for span in spans if span.period.end >= outlook.since for level in (span.soq, span.charged_soq)}
        held |= {kwh for day, kwh in outlook.site.actuals.items() if day >= outlook.since}
        for winter in self.winters:
            for level in held:
                yield level, 1
                yield from ((half, CAP_TIMES_BOOKING) for half in _halves(level))
            record = 0
            for day, kwh in winter.quantities.items():
                # Once the SOQ is at the cap, each further day above it is a ratchet. In a covered month it is free.
                if kwh > record or not outlook.rules.on(day).polices_cap(day):
                    if kwh > min(record, self._no_room):
                        yield kwh, 1
                    yield from ((half, CAP_TIMES_BOOKING) for half in _halves(kwh))
                record = max(record, kwh)


def _halves(level: int) -> tuple[int, int]:
    """The last booking whose cap is at most this level, and the next."""
    return level // CAP_TIMES_BOOKING, level // CAP_TIMES_BOOKING + 1
