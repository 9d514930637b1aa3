"""A site before a booking: the days that the booking is for, and the facts that bear on its cost."""

from dataclasses import dataclass, replace
from datetime import date

from common.calendar import add_business_days, add_months, gas_year_start, month_start
from common.errors import Refusal
from common.periods import DAY, FOREVER, Period
from common.text import show_day
from ratchets.rules.replay.capacity import REDUCTION_MONTHS, SHQ_MULTIPLES, Capacity, charged_from, reduction_fault
from ratchets.rules.replay.facts import APPROVED, Revision, Site
from ratchets.rules.replay.regimes import RuleBook
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.revisions.windows import ASSESSMENT_DAYS, assessment_due
from register.rules.registration import RegistrationPeriod, registration_on

REFERENCE = "~advice"
"""Sorts after any real reference, since the replay takes one day's requests in that order."""


@dataclass(frozen=True)
class Outlook:
    site: Site
    """As it is known today, without any request that would get in the booking's way."""
    rules: RuleBook
    standing: RegistrationPeriod
    start: date
    """The day on which the booking takes effect."""
    asked_on: date
    season: Period
    """The gas year, or the seasonal contract."""
    days: Period
    """The part of the season that is priced."""
    since: date
    """No charge for a day before this depends on the booking."""
    capacity: Capacity
    """On `start`, if nothing is booked."""
    cap: int | None
    """A booking above this is referred."""
    shq: int
    sets_aside_a_request: bool

    @property
    def lawful(self) -> range:
        """The SOQs that may be booked. It is empty if the SOQ is above them all, and may not yet be reduced."""
        least, most = (multiple * self.shq for multiple in SHQ_MULTIPLES)
        return range(least if self.may_reduce else max(least, self.capacity.soq), most + 1)

    @property
    def may_reduce(self) -> bool:
        return reduction_fault(self.start, self.capacity.soq, 0) is None

    def is_referred(self, soq: int) -> bool:
        return self.cap is not None and soq > self.cap

    def request(self, soq: int, shq: int | None = None) -> Revision:
        """A referral is taken to be approved on Day 12, with no site works."""
        asked = Revision(REFERENCE, self.asked_on, soq, shq or self.shq, self.start)
        if not self.is_referred(soq):
            return asked
        return replace(asked, outcome=APPROVED, decided_on=max(assessment_due(asked), self.start - DAY))


def next_gas_year(day: date) -> date:
    return add_months(gas_year_start(day), 12)


def first_free_day(site: Site, as_of: date) -> date:
    """The first day on which any SOQ may be booked; but tomorrow, for a contract that would be under way by then."""
    tomorrow, october = as_of + DAY, next_gas_year(as_of + DAY)
    registration = registration_on(site.standings, tomorrow)
    contract = registration.contract if registration else None
    if tomorrow.month in REDUCTION_MONTHS or (contract and contract.start < october):
        return tomorrow
    return october if _next_upset(site, tomorrow) > october else tomorrow


def outlook_of(site: Site, rules: RuleBook, as_of: date, start: date, shq: int | None = None) -> Outlook:
    asked_on = _asked_on(as_of, start)
    _daily_metered(site, asked_on)
    registration = _daily_metered(site, start)
    season = _season(registration, start)
    days = season & Period(start, _next_upset(site, start))
    if not days:
        raise Refusal(
            f"The site holds no capacity from {show_day(start)}: its seasonal contract ends on "
            f"{show_day(season.last)}. Record the next contract first.",
            code="no_contract",
            field="mprn",
        )
    known = Site(
        [one for one in site.standings if one.start < days.end],
        [revision for revision in site.revisions if revision.requested_on <= as_of],
        {day: kwh for day, kwh in site.actuals.items() if day <= as_of},
    )
    revisions = _without_pending(Timeline(known, rules), as_of, start)
    timeline = Timeline(replace(known, revisions=revisions), rules)
    capacity = timeline.capacity(start)
    assert capacity  # It is daily metered on that day.
    since = min(month_start(asked_on), season.start, gas_year_start(start))
    facts = _thinned(timeline, since)
    # The replay knows which cap a request meets: that of its own day, before that day's gas.
    probe = Revision(REFERENCE, asked_on, capacity.soq, None, start)
    cap = Timeline(replace(facts, revisions=[*revisions, probe]), rules).fates[REFERENCE].cap
    set_aside = revisions != known.revisions
    return Outlook(
        facts, rules, registration, start, asked_on, season, days, since, capacity, cap, shq or capacity.shq, set_aside
    )


def _daily_metered(site: Site, day: date) -> RegistrationPeriod:
    registration = registration_on(site.standings, day)
    if registration is None or not (registration.is_dm and registration.is_live_on_ldz):
        message = f"Only a live Class 1 or 2 site on an LDZ books capacity, and on {show_day(day)} this is not one."
        raise Refusal(message, code="not_live_dm", field="mprn")
    return registration


def _asked_on(as_of: date, start: date) -> date:
    """The latest day from which a referral is answered in time, since each day of waiting bears a premium."""
    day = start - DAY
    while day > as_of and add_business_days(day, ASSESSMENT_DAYS) >= start:
        day -= DAY
    return day


def _season(registration: RegistrationPeriod, start: date) -> Period:
    contract = registration.contract
    if contract and (contract.end <= start or contract.end <= add_months(contract.start, 12)):
        return contract
    first = max(start, contract.start) if contract else start
    year = Period(gas_year_start(first), next_gas_year(first))
    return year & contract if contract else year


def _next_upset(site: Site, day: date) -> date:
    """The first later day on which the register ends the booking, or hands the site to another shipper."""
    now = registration_on(site.standings, day)
    for later in site.standings:
        if now and later.start > day:
            goes_on = later.is_dm and later.is_live_on_ldz and later.booked_soq is None
            if not goes_on or (later.shipper, later.contract) != (now.shipper, now.contract):
                return later.start
    return FOREVER


def _without_pending(timeline: Timeline, as_of: date, start: date) -> list[Revision]:
    """A request that is still open, or is due on or after the booking's day, is taken as withdrawn today."""
    revisions = []
    for revision in timeline.site.revisions:
        fate = timeline.fates[revision.reference]
        if fate.booking:
            pending = fate.booking.day >= start
        elif fate.referred:
            pending = fate.window is not None and fate.window.end > as_of + DAY
        else:
            pending = bool(fate.lapsed) and (revision.effective_from or date.min) >= start
        revisions.append(replace(revision, withdrawn_on=as_of) if pending else revision)
    return revisions


def _thinned(timeline: Timeline, cut: date) -> Site:
    """The site is replayed hundreds of times, so of earlier years' ratchets it keeps only the one that set its SOQ.

    The replay is the judge of whether that changes anything.
    """
    whole = replace(timeline.site, actuals={ratchet.day: ratchet.kwh for ratchet in timeline.ratchets})
    over = [ratchet for ratchet in timeline.ratchets if charged_from(ratchet.day) <= cut]
    last_rise = [ratchet.day for ratchet in over if ratchet.soq_after > ratchet.soq_before][-1:]
    dropped = {ratchet.day for ratchet in over}.difference(last_rise)
    thin = replace(whole, actuals={day: kwh for day, kwh in whole.actuals.items() if day not in dropped})
    return thin if _since(Timeline(thin, timeline.rules), cut) == _since(timeline, cut) else whole


def _since(timeline: Timeline, cut: date) -> list[object]:
    spans = [
        replace(span, period=days) for span in timeline.soq_history() if (days := span.period & Period(cut, FOREVER))
    ]
    return [spans, timeline.capacity(cut), [move for move in timeline.moves if charged_from(move.day) > cut]]
