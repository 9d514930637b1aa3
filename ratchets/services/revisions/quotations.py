"""Site works, from the quotation to their completion. Each step takes the revision, and is as those of `revisions`."""

from datetime import date

from common.errors import Refusal
from common.periods import DAY
from common.services import history
from common.services.loading import changing_facts
from common.text import show_pounds
from ratchets.models import CapacityRevision, Quotation, RevisionStep
from ratchets.models.quotations import QuotationStatus
from ratchets.rules.revisions.workflow import Step
from ratchets.services.revisions.steps import SCHEDULE, Actor, checked_text, record, taking_step, user_of

Kind = RevisionStep.Kind
HIGHEST_PRICE_PENCE = 10**11
LONGEST_LEAD_TIME_DAYS = 3_650


def issue(
    revision: CapacityRevision,
    *,
    scope: str,
    price_pence: int,
    lead_time_days: int,
    by: Actor,
    as_of: date,
    on: date | None = None,
    version: int | None = None,
) -> CapacityRevision:
    terms = _checked_terms(scope, price_pence, lead_time_days)
    with taking_step(Step.QUOTE, revision, by, as_of, on, version) as step:
        quotation = Quotation(revision_id=revision.pk, issued_on=step.day, **terms)
        history.sign(quotation, user_of(by), f"{Kind.QUOTED.label} by {by}").save()
        step.write(Kind.QUOTED, quoted_on=step.day)
        return step.finish(Kind.QUOTED)


def lacks_terms(revision: CapacityRevision) -> bool:
    """It has a quotation, of which a file gave only the dates."""
    return hasattr(revision, "quotation") and not revision.quotation.scope


def record_terms(revision: CapacityRevision, *, scope: str, price_pence: int, lead_time_days: int, by: Actor) -> None:
    """Terms that a shipper may have relied on are never changed, so this only fills in those that are missing."""
    terms = _checked_terms(scope, price_pence, lead_time_days)
    with changing_facts():
        quotation = Quotation.objects.filter(revision=revision.pk, scope="").first()
        if quotation is None:
            raise Refusal(f"{revision} has no quotation that lacks its terms.", code="illegal_step")
        vars(quotation).update(terms)
        history.sign(quotation, user_of(by), f"Terms recorded by {by}").save()


def accept(
    revision: CapacityRevision,
    *,
    by: Actor,
    as_of: date,
    note: str = "",
    on: date | None = None,
    version: int | None = None,
) -> CapacityRevision:
    """The window is open from that day, even if it had closed."""
    with taking_step(Step.ACCEPT, revision, by, as_of, on, version) as step:
        step.write(Kind.ACCEPTED, accepted_on=step.day)
        return step.finish(Kind.ACCEPTED, note)


def decline(
    revision: CapacityRevision,
    *,
    by: Actor,
    as_of: date,
    note: str = "",
    on: date | None = None,
    version: int | None = None,
) -> CapacityRevision:
    """This withdraws the request."""
    with taking_step(Step.DECLINE, revision, by, as_of, on, version) as step:
        step.write(Kind.DECLINED, withdrawn_on=step.day)
        return step.finish(Kind.DECLINED, note)


def complete(
    revision: CapacityRevision,
    *,
    by: Actor,
    as_of: date,
    note: str = "",
    on: date | None = None,
    version: int | None = None,
) -> CapacityRevision:
    """The new SOQ takes effect on the next day."""
    with taking_step(Step.COMPLETE, revision, by, as_of, on, version) as step:
        step.write(Kind.COMPLETED, completed_on=step.day)
        return step.finish(Kind.COMPLETED, note)


def expire(as_of: date, *, news_since: date = date.min) -> list[Quotation]:
    """Record each quotation that has run out unanswered. Shippers hear only of those that did so from `news_since`."""
    with changing_facts():
        unrecorded = Quotation.objects.in_status(as_of, QuotationStatus.EXPIRED).filter(expired_on=None)
        expired = list(unrecorded.select_related("revision").order_by("pk"))
        for quotation in expired:
            quotation.expired_on = day = (quotation.valid_until or as_of) + DAY
            history.sign(quotation, None, f"{Kind.EXPIRED.label} by {SCHEDULE}").save()
            if not quotation.revision.steps.filter(kind=Kind.EXPIRED, day=day).exists():
                tell = day >= news_since and quotation.revision.withdrawn_on is None
                record(quotation.revision, Kind.EXPIRED, day, SCHEDULE, as_of, tell=tell)
    return expired


def _checked_terms(scope: str, price_pence: int, lead_time_days: int) -> dict[str, object]:
    scope = checked_text(scope, "scope")
    if not scope:
        raise Refusal("Say what the works are.", code="required", field="scope")
    if not 0 <= price_pence <= HIGHEST_PRICE_PENCE:
        message = f"The price must be from £0.00 to {show_pounds(HIGHEST_PRICE_PENCE)}."
        raise Refusal(message, code="invalid", field="price_pence")
    if not 1 <= lead_time_days <= LONGEST_LEAD_TIME_DAYS:
        message = f"The lead time must be from 1 to {LONGEST_LEAD_TIME_DAYS:,} days."
        raise Refusal(message, code="invalid", field="lead_time_days")
    return {"scope": scope, "price_pence": price_pence, "lead_time_days": lead_time_days}
