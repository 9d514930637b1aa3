"""Finding revisions: those that a user may see, the queue of open referrals, and what has happened to one."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.db.models import OuterRef, Subquery

from common.calendar import add_business_days
from common.periods import FOREVER
from common.roles import OPERATOR, may_act
from ratchets.models import CapacityRevision, RevisionStep
from ratchets.models.revisions import RevisionQuerySet
from ratchets.rules.revisions.workflow import SHIPPER_STEPS, Step
from ratchets.services.revisions.revision_status import RevisionStatus, statuses_of
from register.models import Registration, SupplyPoint
from register.models.derived import DAILY_METERED, LIVE
from register.services.access.networks import acts_in, networks_of

Kind = RevisionStep.Kind
SOON_BUSINESS_DAYS = 5


def visible_to(user: Any) -> RevisionQuerySet:
    """A transporter sees only what was referred to its own networks."""
    networks, revisions = networks_of(user), CapacityRevision.objects.all()
    return revisions if networks is None else revisions.filter(fate__referred=True, fate__network__in=networks)


def may_take(user: Any, step: Step, revision: CapacityRevision) -> bool:
    if may_act(user, (OPERATOR,)):
        return True
    return step not in SHIPPER_STEPS and acts_in(user, revision.fate.network_id or "")


def takes_requests(site: SupplyPoint, as_of: date) -> bool:
    """Whether to offer the form. The request itself is judged again."""
    live_dm = site.registrations.filter(LIVE, DAILY_METERED, start__lte=as_of, end__gt=as_of)
    return live_dm.exists() and not CapacityRevision.objects.filter(site=site).open_referrals(as_of).exists()


def with_site_names(revisions: RevisionQuerySet) -> RevisionQuerySet:
    """Adds `site_name`, as it was when requested."""
    day = OuterRef("requested_on")
    then = Registration.objects.filter(site=OuterRef("site"), start__lte=day, end__gt=day)
    return revisions.annotate(site_name=Subquery(then.values("name")[:1]))


def queue(revisions: RevisionQuerySet, as_of: date) -> list[RevisionStatus]:
    """The open referrals among these, without their premiums. Overdue assessments lead, and then the earliest due."""
    found = statuses_of(revisions.open_referrals(as_of).order_by("pk"), as_of, priced=False).values()
    return sorted(found, key=lambda now: (not now.is_overdue, (now.wait and now.wait.due_on) or FOREVER))


def is_soon(day: date | None, as_of: date) -> bool:
    return day is not None and day <= add_business_days(as_of, SOON_BUSINESS_DAYS)


def is_pressing(now: RevisionStatus) -> bool:
    """Its assessment is overdue or nearly so, or its window is about to end."""
    ending = now.window_is_open and is_soon(now.window_closes_on, now.as_of)
    return ending or (Step.ASSESS in now.steps and is_soon(now.day_12, now.as_of))


@dataclass(frozen=True)
class RevisionEvent:
    day: date
    what: str
    by: str
    at: datetime
    note: str = ""
    corrected: bool = False
    """The revision no longer has this date."""


def events_of(revision: CapacityRevision) -> list[RevisionEvent]:
    """Its steps, and the dates that a file or a correction gave it instead."""
    quotation = getattr(revision, "quotation", None)
    fields = {
        Kind.REQUESTED: "requested_on",
        **({Kind(revision.outcome): "decided_on"} if revision.outcome else {}),
        Kind.QUOTED: "quoted_on",
        Kind.ACCEPTED: "accepted_on",
        Kind.COMPLETED: "completed_on",
        Kind.DECLINED if quotation and quotation.declined_on else Kind.WITHDRAWN: "withdrawn_on",
    }
    dates = {kind: getattr(revision, field) for kind, field in fields.items()}
    dates[Kind.EXPIRED] = quotation.expired_on if quotation else None
    steps = list(revision.steps.all())
    current = {step.kind: step for step in steps if dates.get(Kind(step.kind)) == step.day}
    story = []
    for step in steps:
        is_current = current.get(step.kind) is step or step.kind in (Kind.OVERDUE, Kind.LAPSED, Kind.REINSTATED)
        story.append(RevisionEvent(step.day, step.get_kind_display(), step.actor, step.at, step.note, not is_current))
    versions = list(revision.history.select_related("history_user").order_by("history_id"))
    for kind, field in fields.items():
        day = None if kind in current else dates[kind]
        if past := next((past for past in versions if day and getattr(past, field) == day), None):
            by = str(past.history_user or "a load")
            story.append(
                RevisionEvent(getattr(past, field), kind.label, by, past.history_date, past.history_change_reason)
            )
    return sorted(story, key=lambda happening: (happening.day, happening.at))
