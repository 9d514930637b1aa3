"""What a revision would cost: the site is replayed in memory with it and without it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from common.errors import Refusal
from common.periods import DAY
from ratchets.rules.calculator import Question, calculate
from ratchets.rules.replay.charges import Charge, revision_key
from ratchets.rules.replay.facts import APPROVED, SITE_WORKS, Revision, Site
from ratchets.rules.replay.premium import Premium, window_days
from ratchets.rules.replay.regimes import RuleBook
from ratchets.rules.replay.replaying import replay
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.revisions.faults import request_refusal
from ratchets.rules.revisions.windows import acceptance_due, assessment_due, granted_from
from tariffs.rules.book import TariffBook, Unpriced
from tariffs.rules.rates import as_pence, daily_codes, whole_pence


@dataclass(frozen=True)
class CapacityChange:
    """One capacity charge before and after. Rates and `daily` amounts are in ten-thousandths of a penny."""

    code: str
    rate_before: int
    rate_after: int
    daily_before: int
    daily_after: int
    annual_before_pence: int
    annual_after_pence: int

    @property
    def annual_change_pence(self) -> int:
        return self.annual_after_pence - self.annual_before_pence

    @property
    def rates(self) -> tuple[Decimal, Decimal]:
        return as_pence(self.rate_before), as_pence(self.rate_after)


@dataclass(frozen=True)
class Waiting:
    """The premium that a referral would bear if no breach covered a month."""

    day_12: date
    day_48: date
    per_day_pence: int | None
    """For the first day that is charged, to the nearest penny. A month's line is rounded only once."""
    to_day_12: Premium
    to_day_48: Premium


@dataclass(frozen=True)
class Preview:
    revision: Revision
    referred: bool
    cap: int | None
    soq_before: int
    """What the SOQ would be on `takes_effect_on` without this revision."""
    shq: int
    takes_effect_on: date
    """For a referral, if it were approved on Day 12."""
    capacity: Sequence[CapacityChange]
    crc: Charge | None
    waiting: Waiting | None
    lapses: Sequence[str]
    """The references of pending revisions that could no longer take effect."""
    unpriced: str = ""
    """The missing tariff, if there is one. The capacity charges and the CRC are then unknown."""
    warnings: Sequence[str] = ()
    """They do not stop the request."""

    @property
    def daily_change_pence(self) -> int | None:
        return None if self.unpriced else whole_pence(sum(row.daily_after - row.daily_before for row in self.capacity))

    @property
    def annual_change_pence(self) -> int | None:
        return None if self.unpriced else sum(row.annual_change_pence for row in self.capacity)

    @property
    def crc_pence(self) -> int | None:
        return None if self.unpriced else self.crc.amount_pence if self.crc else 0


def preview_of(revision: Revision, site: Site, rules: RuleBook, book: TariffBook) -> Preview:
    """Raises the `Refusal` that the request itself would meet."""
    without, asked = Timeline(site, rules), Timeline(_with(site, revision), rules)
    if refusal := request_refusal(revision, asked):
        raise refusal
    fate = asked.fates[revision.reference]
    granted = replace(revision, outcome=APPROVED, decided_on=assessment_due(revision)) if fate.referred else revision
    day = granted_from(granted) or revision.effective_from or revision.requested_on
    found = replay(_with(site, granted), rules, book, day)
    booking, before = found.timeline.fates[revision.reference].booking, without.capacity(day)
    if booking is None or before is None:
        raise Refusal(found.timeline.fates[revision.reference].lapsed, code="not_live_dm", field="mprn")

    crc = next((event for event in found.events if event.key == revision_key(revision.reference)), None)
    try:
        capacity, unpriced = _capacity_change(without, day, before.soq, revision.soq, book), crc.unpriced if crc else ""
    except Unpriced as missing:
        capacity, unpriced = [], str(missing)
    return Preview(
        revision=revision,
        referred=fate.referred,
        cap=fate.cap,
        soq_before=before.soq,
        shq=revision.shq or before.shq,
        takes_effect_on=day,
        capacity=capacity,
        crc=crc.charges[0] if crc and crc.charges else None,
        waiting=_waiting(granted, site, rules, book) if fate.referred else None,
        lapses=[name for name, was in without.fates.items() if was.booking and found.timeline.fates[name].lapsed],
        unpriced=unpriced,
    )


def _with(site: Site, revision: Revision) -> Site:
    return replace(site, revisions=[*site.revisions, revision])


def _capacity_change(timeline: Timeline, day: date, old: int, new: int, book: TariffBook) -> list[CapacityChange]:
    site = timeline.registration(day)
    if site is None or not site.is_live_on_ldz:
        return []
    before, after = (
        calculate(Question(site.exit_zone, day, site.aq, soq, sector=site.sector), timeline.rules.on(day), book)
        for soq in (old, new)
    )
    return [
        CapacityChange(
            code,
            before.rates[code],
            after.rates[code],
            old * before.rates[code],
            new * after.rates[code],
            before.annual_pence[code],
            after.annual_pence[code],
        )
        for code in daily_codes(site.sector)
        if code != "CFI" and (before.rates[code] or after.rates[code])
    ]


def _waiting(approved: Revision, site: Site, rules: RuleBook, book: TariffBook) -> Waiting:
    day_12, day_48 = assessment_due(approved), acceptance_due(approved)
    timeline = Timeline(_with(site, replace(approved, outcome=SITE_WORKS)), rules)
    days = [entry for entry in window_days(timeline, day_48 + DAY) if entry.revision.reference == approved.reference]
    return Waiting(
        day_12,
        day_48,
        Premium.of([entry for entry in days if entry.is_charged][:1], timeline, book).amount_pence,
        Premium.of([entry for entry in days if entry.day <= day_12], timeline, book),
        Premium.of(days, timeline, book),
    )
