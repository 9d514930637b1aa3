"""Raising a query, and taking it through its steps. `billing.services.queries.messages` reads it back."""

from datetime import date

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max

from billing.models import Line
from billing.models.queries import Concession, Message, Query
from billing.rules.queries import workflow as rules
from billing.services.queries import limits
from billing.services.queries.messages import Actor, Files, checked_text, notify_shipper, record, working_on
from common import clock, db
from common.calendar import add_business_days
from common.errors import Refusal
from common.periods import DAY
from common.roles import APPROVER, OPERATOR, may_act
from common.text import show_day
from ratchets.models import Ratchet

OWNERS = (OPERATOR, APPROVER)


@transaction.atomic
def raise_query(
    subject: Line | Ratchet,
    actor: Actor,
    as_of: date,
    *,
    reason: str,
    amount_pence: int | None = None,
    evidence: str = "",
    files: Files = (),
) -> Query:
    """For the shipper whose line or ratchet it is. The amount is before VAT, and by default all that is charged."""
    db.lock("queries")
    subject.refresh_from_db()
    field, shipper = (
        ("line", subject.invoice.shipper_id) if isinstance(subject, Line) else ("ratchet", subject.shipper_id)
    )
    if actor.shipper and (actor.shipper != shipper or (isinstance(subject, Line) and not subject.invoice.number)):
        raise Refusal(f"There is no such {field}.", code="not_found", field=field)
    if obstacle := why_not_queried(subject, as_of):
        raise Refusal(obstacle, code="not_queryable", field=field)
    limits.check_only_query(subject, shipper, field)
    amount = limits.checked_amount(subject, amount_pence)
    last = Query.objects.aggregate(last=Max("reference"))["last"]
    query = Query.objects.create(
        reference=rules.reference(int(last.partition("-")[2]) + 1 if last else 1),
        shipper_id=shipper,
        site_id=subject.site_id,
        reason=checked_text(reason, "reason", "Say why the charge is queried."),
        amount_pence=amount,
        evidence=checked_text(evidence, "evidence"),
        raised_on=as_of,
        state_since=as_of,
        due_on=add_business_days(as_of, settings.PAWL_QUERY_DAYS),
        **{field: subject},
    )
    warnings = limits.warnings_for(query)
    notify_shipper(record(query, "raise", actor, as_of, query.reason, files=files), "was raised", warnings)
    return query


def why_not_queried(subject: Line | Ratchet, as_of: date) -> str:
    if isinstance(subject, Line):
        return "" if subject.invoice.number else "This line is on a draft. It can be queried once it is issued."
    if subject.withdrawn:
        return "This ratchet has been withdrawn. If it was billed, the next Amendment invoice credits it."
    if clock.gas_day(as_of) > subject.gas_day:
        return ""
    return f"This ratchet can be queried from {show_day(subject.gas_day + DAY)}, when its gas day ends at 05:00."


def reply(query: Query, actor: Actor, as_of: date, text: str, *, files: Files = ()) -> Message:
    """Say something that both sides see. A shipper's reply answers a question that it was asked."""
    with working_on(query, actor):
        if query.state in rules.ENDED:
            raise Refusal(f"This query is {query.state}, so its thread has ended.", code="illegal_step")
        text = checked_text(text, "text", "" if files else "Write a message, or attach a file.")
        if actor.shipper and query.state == rules.AWAITING_SHIPPER:
            _move(query, rules.INVESTIGATING, as_of)
        message = record(query, "reply", actor, as_of, text, files=files)
        if not actor.shipper:
            notify_shipper(message, "has a reply")
        return message


def attach(query: Query, actor: Actor, as_of: date, files: Files) -> Message:
    """A reply with no words."""
    return reply(query, actor, as_of, "", files=files)


def note(query: Query, actor: Actor, as_of: date, text: str, *, files: Files = ()) -> Message:
    """Say something that the shipper never sees."""
    with working_on(query, actor):
        _check_staff(actor)
        text = checked_text(text, "text", "" if files else "Write a note, or attach a file.")
        return record(query, "note", actor, as_of, text, internal=True, files=files)


def assign(query: Query, actor: Actor, as_of: date, owner: User | None, *, version: int | None = None) -> Message:
    with working_on(query, actor, version):
        _check_staff(actor)
        if query.state in rules.FINISHED:
            raise Refusal(f"This query is {query.state}, so it needs no owner.", code="illegal_step")
        if owner and not may_act(owner, OWNERS):
            raise Refusal(f"{owner} cannot work on queries.", code="invalid", field="owner")
        text = f"From {query.owner or 'nobody'} to {owner or 'nobody'}."
        query.owner = owner
        return record(query, "assign", actor, as_of, text, internal=True)


def take_step(
    query: Query,
    name: str,
    actor: Actor,
    as_of: date,
    text: str = "",
    *,
    outcome: str = "",
    files: Files = (),
    version: int | None = None,
) -> Message:
    """Take one of the workflow's `STEPS`. The shipper sees `text`. Only a determination has an `outcome`."""
    with working_on(query, actor, version):
        step = rules.check_step(name, query.state, by_shipper=bool(actor.shipper))
        text = checked_text(text, "text", f"Say why this query is being {step.done}." if step.needs_text else "")
        news = f"was {step.done}"
        if step.after == rules.DETERMINED:
            if outcome not in rules.OUTCOMES:
                raise Refusal(f"The outcome is one of {', '.join(rules.OUTCOMES)}.", code="invalid", field="outcome")
            query.outcome, news = outcome, f"{news}: {rules.show_state(outcome)}"
        elif step.after in rules.OUTCOMES:
            query.outcome = step.after
        elif step.after == rules.DISPUTED:
            limits.check_only_query(query.line_or_ratchet, query.shipper_id)
            query.due_on = add_business_days(as_of, settings.PAWL_DISPUTE_DAYS)
        elif step.after == rules.INVESTIGATING:
            query.owner = query.owner or actor.user
        _move(query, step.after, as_of)
        if step.after == rules.WITHDRAWN:
            query.concessions.waiting().update(state=Concession.State.LAPSED, decided_on=as_of)
        elif not query.takes_remedies and query.concessions.waiting().exists():
            raise Refusal(
                f"A waiver or credit is waiting for approval, so this query cannot yet be {step.done}.",
                code="illegal_step",
            )
        message = record(query, name, actor, as_of, text, files=files)
        notify_shipper(message, "needs your answer" if step.after == rules.AWAITING_SHIPPER else news)
        return message


def withdraw(query: Query, actor: Actor, as_of: date, text: str = "", *, version: int | None = None) -> Message:
    return take_step(query, "withdraw", actor, as_of, text, version=version)


def escalate(query: Query, actor: Actor, as_of: date, text: str, *, version: int | None = None) -> Message:
    return take_step(query, "escalate", actor, as_of, text, version=version)


def _move(query: Query, state: str, as_of: date) -> None:
    if query.state == rules.AWAITING_SHIPPER:
        query.due_on = rules.due_after_wait(query.due_on, query.state_since, as_of)
    query.state, query.state_since = state, as_of


def _check_staff(actor: Actor) -> None:
    if actor.shipper:
        raise Refusal("Only the operator can do this.", code="forbidden")
