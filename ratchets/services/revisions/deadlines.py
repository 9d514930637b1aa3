"""The daily work on revisions. It does all that is outstanding up to a day, and nothing twice."""

from datetime import date

from django.db.models import F, OuterRef, Q, Subquery

from common.periods import DAY, FOREVER, Period
from common.services import schedule
from common.services.loading import changing_facts
from common.text import count_of, show_day, show_pounds
from ratchets.models import CapacityRevision, Ratchet, RevisionStep
from ratchets.rules.revisions.windows import assessment_due, granted_from
from ratchets.rules.revisions.workflow import State
from ratchets.services.replay.replays import rule_book
from ratchets.services.revisions import quotations
from ratchets.services.revisions.accruals import accrue
from ratchets.services.revisions.notices import notify_shipper, shipper_to_notify
from ratchets.services.revisions.revision_status import RevisionStatus, status_of, statuses_of
from ratchets.services.revisions.steps import SCHEDULE, record

Kind = RevisionStep.Kind
NEWS_DAYS = 31
"""[reading] What happened longer ago than this, as in a file of history, is recorded but not announced."""


def check_deadlines(day: date) -> None:
    first = schedule.days().first()
    news_since = max(day - DAY * NEWS_DAYS, min(day, schedule.day_of(first)) if first else day)
    with changing_facts():
        quotations.expire(day, news_since=news_since)
        _flag_overdue(day)
        _follow_lapses(day, news_since)
        _accrue(day)
        _announce_windows(Period.inclusive(news_since, day))


def _accrue(day: date) -> None:
    """A step taken since may have accrued to a later day, which a day that is caught up late must not undo."""
    behind = Q(accrual__as_of__lt=day) & Q(accrual__as_of__lt=F("fate__charges_end"))
    referrals = CapacityRevision.objects.filter(fate__referred=True, requested_on__lte=day)
    accrue(referrals.filter(Q(accrual=None) | behind), day)


def _flag_overdue(day: date) -> None:
    for revision in CapacityRevision.objects.in_state(day, State.REFERRED).exclude(steps__kind=Kind.OVERDUE):
        due = assessment_due(revision.as_fact())
        if day > due:
            record(revision, Kind.OVERDUE, due + DAY, SCHEDULE, day)


def _follow_lapses(day: date, news_since: date) -> None:
    """A ratchet can turn a pending rise into a reduction out of season, and its correction can turn it back."""
    said = RevisionStep.objects.filter(revision=OuterRef("pk"), kind__in=[Kind.LAPSED, Kind.REINSTATED])
    revisions = CapacityRevision.objects.filter(requested_on__lte=day).alias(
        last_said=Subquery(said.order_by("-pk").values("kind")[:1])
    )
    for revision in revisions.exclude(fate__lapsed="").filter(Q(last_said=None) | Q(last_said=Kind.REINSTATED)):
        meant_for = granted_from(revision.as_fact()) or revision.effective_from or revision.requested_on
        record(revision, Kind.LAPSED, day, SCHEDULE, day, _cause(revision, meant_for), tell=meant_for >= news_since)
    for revision in revisions.filter(last_said=Kind.LAPSED, fate__takes_effect_on__isnull=False):
        record(revision, Kind.REINSTATED, day, SCHEDULE, day)


def _cause(revision: CapacityRevision, meant_for: date) -> str:
    since = Ratchet.objects.not_withdrawn().filter(gas_day__gte=revision.requested_on, gas_day__lt=meant_for)
    ratchet = since.filter(site=revision.site_id, soq_after__gt=revision.soq).order_by("gas_day").first()
    return f"The ratchet of {show_day(ratchet.gas_day)} raised the SOQ to {ratchet.soq_after:,} kWh." if ratchet else ""


def _announce_windows(news: Period) -> None:
    day, rules = news.last, rule_book()
    recent = CapacityRevision.objects.filter(
        fate__referred=True, requested_on__lt=day, fate__charges_end__gte=news.start
    )
    for now in statuses_of(recent.order_by("pk"), day, priced=False).values():
        for spell in now.window.spells if now.window else ():
            if spell.start in news and rules.on(spell.start).pmc_rules:
                _opened(now, spell)
            if spell.end in news and rules.on(spell.last).pmc_rules:
                _closed(now, spell)


def _opened(now: RevisionStatus, spell: Period) -> None:
    ends = f"Its last day is {show_day(spell.last)}." if spell.end != FOREVER else ""
    notify_shipper(
        now,
        "window-opened",
        spell.start,
        "window opened",
        f"Its window opened on {show_day(spell.start)}. {ends}".strip(),
        "From September to April a ratchet inside it is not charged, and the Premium Daily Charge runs instead.",
    )


def _closed(now: RevisionStatus, spell: Period) -> None:
    # Each shipper sees only the days for which it pays.
    premium = status_of(now.revision, spell.last, shipper=shipper_to_notify(now)).premium
    amount = "not yet priced" if premium.amount_pence is None else show_pounds(premium.amount_pence)
    notify_shipper(
        now,
        "window-closed",
        spell.last,
        "window closed",
        f"Its window closed at the end of {show_day(spell.last)}. Ratchets and breaches after that day are charged.",
        f"Your premium is {amount}, for {count_of(premium.days_charged, 'day')}.",
    )
