"""The first pass of the replay: a site's SOQ from day to day, its ratchets, and the fate of its revisions.

Only days on which something happens are visited, and no price is needed.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from heapq import heapify, heappop, heappush

from common.periods import DAY
from common.text import show_day
from ratchets.rules.replay.capacity import Capacity, holds_capacity, in_season, reduction_fault, was_dm_in_year_before
from ratchets.rules.replay.facts import REJECTED, Revision, Site
from ratchets.rules.replay.regimes import RuleBook, Rules
from ratchets.rules.revisions.windows import Window, granted_from, is_never_made, window_of
from register.rules.registration import RegistrationPeriod, registration_on


@dataclass(frozen=True)
class Ratchet:
    """An actual quantity above the SOQ. The site and the rules are those of its day."""

    day: date
    kwh: int
    soq_before: int
    cap: int | None
    site: RegistrationPeriod
    rules: Rules

    @property
    def soq_after(self) -> int:
        return self.kwh if self.cap is None else min(self.kwh, self.cap)

    @property
    def is_breach(self) -> bool:
        return self.cap is not None and self.kwh > self.cap and self.rules.polices_cap(self.day)


@dataclass(frozen=True)
class Booking:
    """An SOQ set by registration, or by the revision named."""

    day: date
    soq: int
    soq_before: int | None
    """For a return to DM within 12 months, the SOQ that the site left with."""
    site: RegistrationPeriod
    revision: Revision | None = None
    referred: bool = False

    @property
    def asked_on(self) -> date | None:
        """When the shipper asked for it, by a revision or in a notice of a change of class."""
        return self.revision.requested_on if self.revision else self.site.notified_on

    @property
    def is_reduction(self) -> bool:
        return self.asked_on is not None and self.soq_before is not None and self.soq < self.soq_before

    @property
    def is_rise(self) -> bool:
        return self.asked_on is not None and self.soq_before is not None and self.soq > self.soq_before


@dataclass
class RevisionOutcome:
    """What comes of a revision, on the facts so far."""

    revision: Revision
    shipper: str | None = None
    capacity: Capacity | None = None
    """As it stood when the request was made."""
    cap: int | None = None
    referred: bool = False
    window: Window | None = None
    booking: Booking | None = None
    lapsed: str = ""
    """Why it cannot take effect, although nobody rejected or withdrew it."""
    out_of_season: bool = False
    """It lapsed as a reduction, not because of the site's registration."""


@dataclass
class Walk:
    site: Site
    rules: RuleBook
    capacities: dict[date, Capacity | None] = field(default_factory=dict)
    """From each day on which it changes; None while the site is not DM."""
    moves: list[Booking | Ratchet] = field(default_factory=list)
    """In the order in which they happened."""
    fates: dict[str, RevisionOutcome] = field(default_factory=dict)
    _capacity: Capacity | None = None
    _due: dict[date, list[RevisionOutcome]] = field(default_factory=dict)
    _days: list[date] = field(default_factory=list)
    _left_with: Capacity | None = None
    lapsed_notices: list[date] = field(default_factory=list)
    """The days on which the SOQ in a notice of a change of class is not booked, as a reduction out of season."""

    def run(self) -> "Walk":
        starts = {registration.start: registration for registration in self.site.standings}
        requests: dict[date, list[Revision]] = {}
        for revision in sorted(self.site.revisions, key=lambda revision: revision.reference):
            requests.setdefault(revision.requested_on, []).append(revision)
        self._days = list({*starts, *requests, *self.site.actuals})
        heapify(self._days)
        visited = None
        while self._days:
            day = heappop(self._days)
            if day == visited:
                continue
            visited, site = day, registration_on(self.site.standings, day)
            if day in starts:
                self._register(starts[day])
            self._book_what_is_due(day, site)
            for revision in requests.get(day, ()):
                self._request(revision, site)
                self._book_what_is_due(day, site)
            if site and day in self.site.actuals:
                self._meter(day, self.site.actuals[day], site)
        return self

    def _set(self, day: date, capacity: Capacity | None) -> None:
        # A later change on the same day overwrites, so a booking on the day after a ratchet prevails.
        self.capacities[day] = self._capacity = capacity

    def _register(self, site: RegistrationPeriod) -> None:
        before = self._capacity
        shq = site.stated_shq or (before.shq if before else 0)
        if not site.is_dm:
            self._left_with = before or self._left_with
            self._set(site.start, None)
        elif site.booked_soq is not None:
            self._book_as_registered(site, Capacity(site.booked_soq, site.booked_soq, shq, site.stated_cap))
        elif before:
            self._set(site.start, replace(before, shq=shq, stated_cap=site.stated_cap or before.stated_cap))

    def _book_as_registered(self, site: RegistrationPeriod, wanted: Capacity) -> None:
        """A shipper's notice is held to the season for reductions, so that leaving DM is no way round it [reading]."""
        day, before = site.start, self._capacity
        if before is None and was_dm_in_year_before(self.site.standings, day):
            before = self._left_with
        if before and site.notified_on and reduction_fault(day, before.soq, wanted.soq):
            self.lapsed_notices.append(day)
            if self._capacity:
                return
            wanted = before
        self.moves.append(Booking(day, wanted.soq, before.soq if before else None, site))
        self._set(day, wanted)

    def _request(self, revision: Revision, site: RegistrationPeriod | None) -> None:
        day = revision.requested_on
        fate = self.fates[revision.reference] = RevisionOutcome(
            revision, site.shipper if site else None, self._capacity
        )
        if site is None or self._capacity is None or site.status != "live":
            fate.lapsed = _not_dm(day)
            return
        fate.cap = cap_on(self._capacity, site, self.rules.on(day))
        fate.referred = fate.cap is not None and revision.soq > fate.cap
        if fate.referred:
            fate.window = None if is_never_made(revision) else window_of(revision)
            effective = granted_from(revision)
        else:
            effective = revision.effective_from or granted_from(revision) or day
        if effective and revision.outcome != REJECTED and (revision.withdrawn_on or effective) >= effective:
            self._due.setdefault(effective, []).append(fate)
            heappush(self._days, effective)

    def _book_what_is_due(self, day: date, site: RegistrationPeriod | None) -> None:
        for fate in self._due.pop(day, ()):
            revision, before = fate.revision, self._capacity
            if site is None or before is None or site.status != "live":
                fate.lapsed = _not_dm(day)
            elif fault := reduction_fault(day, before.soq, revision.soq):
                fate.lapsed, fate.out_of_season = fault, True
            else:
                fate.booking = Booking(day, revision.soq, before.soq, site, revision, fate.referred)
                self.moves.append(fate.booking)
                stated_cap = revision.soq if fate.referred else None
                self._set(day, Capacity(revision.soq, revision.soq, revision.shq or before.shq, stated_cap))

    def _meter(self, day: date, kwh: int, site: RegistrationPeriod) -> None:
        before = self._capacity
        if before is None or kwh <= before.soq or not holds_capacity(site, day):
            return
        rules = self.rules.on(day)
        ratchet = Ratchet(day, kwh, before.soq, cap_on(before, site, rules), site, rules)
        if in_season(site, day) or ratchet.is_breach:
            self.moves.append(ratchet)
            self._set(day + DAY, replace(before, soq=ratchet.soq_after))


def cap_on(capacity: Capacity, site: RegistrationPeriod, rules: Rules) -> int | None:
    return capacity.cap if rules.regime.has_cap(site) else None


def _not_dm(day: date) -> str:
    return f"The site is not a live Class 1 or 2 site on {show_day(day)}."
