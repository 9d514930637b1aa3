"""The second pass of the replay: the charged SOQ, covered months, and how each ratchet is to be treated."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from common.calendar import add_months, month_of, month_start, next_month
from common.periods import DAY, FOREVER, Period
from ratchets.rules.replay.capacity import Capacity, charged_from, was_dm_in_year_before
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.regimes import RuleBook, Treatment
from ratchets.rules.replay.walk import Booking, Ratchet, Walk, cap_on
from ratchets.rules.revisions.windows import Window
from register.rules.registration import RegistrationPeriod, registration_on


@dataclass(frozen=True, slots=True)
class SoqSpan:
    period: Period
    soq: int
    charged_soq: int
    cap: int | None
    shq: int


class Timeline:
    """What happened at a site, before any price is put on it."""

    def __init__(self, site: Site, rules: RuleBook) -> None:
        walk = Walk(site, rules).run()
        self.site, self.rules, self.moves, self.fates = site, rules, walk.moves, walk.fates
        self.lapsed_notices = walk.lapsed_notices
        self.ratchets = [move for move in self.moves if isinstance(move, Ratchet)]
        self.bookings = [move for move in self.moves if isinstance(move, Booking)]
        self.windows = [fate.window for fate in self.fates.values() if fate.window]
        self._capacity_days, self._capacities = list(walk.capacities), list(walk.capacities.values())

    def registration(self, day: date) -> RegistrationPeriod | None:
        return registration_on(self.site.standings, day)

    def capacity(self, day: date) -> Capacity | None:
        index = bisect_right(self._capacity_days, day)
        return self._capacities[index - 1] if index else None

    def cap(self, day: date) -> int | None:
        capacity, site = self.capacity(day), self.registration(day)
        return cap_on(capacity, site, self.rules.on(day)) if capacity and site else None

    def charged_soq(self, day: date) -> int:
        """Of the changes that are being charged, the one that took effect last prevails."""
        return next((soq for start, soq in reversed(self.charged_changes) if start <= day), 0)

    @cached_property
    def charged_changes(self) -> list[tuple[date, int]]:
        """The day from which each SOQ is charged, in the order in which they took effect."""
        return [
            (charged_from(move.day), move.soq_after)
            if isinstance(move, Ratchet)
            else (next_month(move.day) if move.referred and self.is_covered(move.day) else move.day, move.soq)
            for move in self.moves
        ]

    def soft_landing(self, day: date) -> Period | None:
        """The soft landing of the site's present spell as DM, if that began with a move to Class 2 and not a return."""
        spell = self.spell(day)
        before = self.registration(spell[0].start - DAY)
        if before is None or before.is_dm or spell[0].product_class != 2:
            return None
        if was_dm_in_year_before(self.site.standings, spell[0].start):  # [reading]
            return None
        return Period(spell[0].start, add_months(spell[0].start, self.rules.on(day).soft_landing_months))

    def is_landing(self, day: date) -> bool:
        landing = self.soft_landing(day)
        return landing is not None and day in landing

    def spell(self, day: date) -> list[RegistrationPeriod]:
        """The registrations, up to this day's, since the site last became DM."""
        spell: list[RegistrationPeriod] = []
        for registration in self.site.standings:
            if registration.start <= day:
                spell = [*spell, registration] if registration.is_dm else []
        return spell

    def window(self, day: date) -> Window | None:
        """The window that 0684 recognises on this day. Of two, the one for the larger request [reading]."""
        if not self.rules.on(day).polices_cap(day) or self.cap(day) is None:
            return None
        return max((window for window in self.windows if day in window), key=lambda w: w.revision.soq, default=None)

    @cached_property
    def peak_breaches(self) -> dict[date, Ratchet]:
        """For each covered month, its first highest breach outside any window."""
        peaks: dict[date, Ratchet] = {}
        for ratchet in self.ratchets:
            if ratchet.is_breach and not self.window(ratchet.day) and not self.is_landing(ratchet.day):
                month = month_start(ratchet.day)
                if month not in peaks or ratchet.kwh > peaks[month].kwh:
                    peaks[month] = ratchet
        return peaks

    def is_covered(self, day: date) -> bool:
        return month_start(day) in self.peak_breaches

    def opening_soq(self, day: date) -> int:
        """The SOQ on the 1st of this day's month, or on the first day after it that the site was DM."""
        return next(capacity.soq for first in month_of(day) if (capacity := self.capacity(first)))

    def treatment(self, ratchet: Ratchet) -> Treatment:
        if self.is_landing(ratchet.day):
            return Treatment.SOFT_LANDING
        if self.window(ratchet.day):
            return Treatment.WINDOW
        if self.is_covered(ratchet.day):
            return Treatment.COVERED_MONTH
        return ratchet.rules.regime.method(ratchet.site)

    def soq_history(self) -> list[SoqSpan]:
        spans: list[SoqSpan] = []
        for span in self._pieces():
            last = spans[-1] if spans else None
            if last and last.period.end == span.period.start and _levels(last) == _levels(span):
                spans[-1] = SoqSpan(Period(last.period.start, span.period.end), *_levels(span))
            else:
                spans.append(span)
        return spans

    def _pieces(self) -> Iterator[SoqSpan]:
        if not self.site.standings:
            return
        cuts = [*self._capacity_days, *(start for start, _ in self.charged_changes), *self.rules.starts]
        for piece in Period(self.site.standings[0].start, FOREVER).split(cuts):
            if capacity := self.capacity(piece.start):
                yield SoqSpan(piece, capacity.soq, self.charged_soq(piece.start), self.cap(piece.start), capacity.shq)


def _levels(span: SoqSpan) -> tuple[int, int, int | None, int]:
    return span.soq, span.charged_soq, span.cap, span.shq
