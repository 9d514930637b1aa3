"""Asking for a new SOQ, and answering.

Each step returns the revision as it now is. `on` dates a step earlier than `as_of`, for one that is recorded late, and
`version` is `RevisionStatus.version` as the caller last saw it.
"""

from dataclasses import replace
from datetime import date
from itertools import count

from common.calendar import add_months
from common.errors import Refusal
from common.periods import DAY
from common.services.loading import changing_facts
from common.text import show_day
from ratchets.models import CapacityRevision, RevisionStep
from ratchets.rules.replay.facts import OUTCOMES, REJECTED, Revision
from ratchets.rules.revisions.preview import Preview, preview_of
from ratchets.rules.revisions.workflow import Step
from ratchets.services.replay import low_bookings
from ratchets.services.replay.replays import rule_book, site_facts
from ratchets.services.revisions.steps import Actor, LegalStep, taking_step
from register.resources.supply_points import MAX_DAILY_KWH
from tariffs.services import tariff_book

MOST_MONTHS_AHEAD = 24
"""[reading] A day further off than this is taken for a slip of the keyboard."""


def preview(mprn: str, soq: int, *, as_of: date, shq: int | None = None, effective_from: date | None = None) -> Preview:
    """What `request` would do and cost, or its refusal. Nothing is written or locked. The default day is tomorrow."""
    for field, value in (("soq", soq), ("shq", shq)):
        if value is not None and not 1 <= value <= MAX_DAILY_KWH:
            raise Refusal(f"An {field.upper()} must be from 1 to {MAX_DAILY_KWH:,}.", code="invalid", field=field)
    tomorrow, furthest = as_of + DAY, add_months(as_of, MOST_MONTHS_AHEAD)
    day = effective_from or tomorrow
    if day < tomorrow:
        message = f"A revision can take effect no sooner than tomorrow, {show_day(tomorrow)}."
        raise Refusal(message, code="too_soon", field="effective_from")
    if day > furthest:
        message = f"A revision can take effect no later than {show_day(furthest)}."
        raise Refusal(message, code="too_far_ahead", field="effective_from")
    _, site = next(site_facts([mprn], every_day=True))
    if not site.standings:
        raise Refusal(f"There is no supply point {mprn}.", code="unknown", field="mprn")
    if other := CapacityRevision.objects.filter(site=mprn).open_referrals(as_of).first():
        message = f"{other} is still with the transporter. It must end, or be withdrawn, before another request."
        raise Refusal(message, code="referral_open", field="mprn")
    found = preview_of(Revision(_next_reference(mprn), as_of, soq, shq, day), site, rule_book(), tariff_book())
    return replace(found, warnings=low_bookings.warnings_for(mprn, soq, as_of, found.takes_effect_on))


def request(
    mprn: str,
    soq: int,
    *,
    by: Actor,
    as_of: date,
    shq: int | None = None,
    effective_from: date | None = None,
    note: str = "",
) -> CapacityRevision:
    with changing_facts():
        asked = preview(mprn, soq, as_of=as_of, shq=shq, effective_from=effective_from).revision
        step = LegalStep(
            CapacityRevision(reference=asked.reference, site_id=mprn, requested_on=as_of, soq=soq), as_of, by, as_of
        )
        step.write(RevisionStep.Kind.REQUESTED, shq=shq, effective_from=asked.effective_from)
        return step.finish(RevisionStep.Kind.REQUESTED, note)


def withdraw(
    revision: CapacityRevision,
    *,
    by: Actor,
    as_of: date,
    note: str = "",
    on: date | None = None,
    version: int | None = None,
) -> CapacityRevision:
    """While a quotation is open, the step is `quotations.decline` instead."""
    with taking_step(Step.WITHDRAW, revision, by, as_of, on, version) as step:
        step.write(RevisionStep.Kind.WITHDRAWN, withdrawn_on=step.day)
        return step.finish(RevisionStep.Kind.WITHDRAWN, note)


def assess(
    revision: CapacityRevision,
    outcome: str,
    *,
    by: Actor,
    as_of: date,
    note: str = "",
    on: date | None = None,
    version: int | None = None,
) -> CapacityRevision:
    if outcome not in OUTCOMES:
        raise Refusal(f"The outcome must be one of {', '.join(OUTCOMES)}.", code="invalid", field="outcome")
    with taking_step(Step.ASSESS, revision, by, as_of, on, version) as step:
        if outcome == REJECTED and not note.strip():
            raise Refusal("Tell the shipper why its request is rejected.", code="required", field="note")
        step.write(RevisionStep.Kind(outcome), outcome=outcome, decided_on=step.day)
        return step.finish(RevisionStep.Kind(outcome), note)


def _next_reference(mprn: str) -> str:
    """The MPRN keeps it apart from other systems' references. One that was voided is never given again."""
    prefix = f"CR-{mprn}-"
    used = CapacityRevision.history.filter(site_id=mprn) | CapacityRevision.history.filter(
        reference__istartswith=prefix
    )
    taken = {reference.upper() for reference in used.values_list("reference", flat=True)}
    # Two digits, since the replay takes requests of one day in the order of their references.
    return next(name for number in count(len(taken) + 1) if (name := f"{prefix}{number:02}") not in taken)
