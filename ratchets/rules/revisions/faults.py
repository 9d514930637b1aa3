"""Why the dates of a revision, or what it asks for, cannot be right. Each fault is a field and a cause."""

from collections.abc import Iterator
from datetime import date

from common.errors import Refusal
from common.text import show_day
from ratchets.rules.replay.capacity import booking_fault
from ratchets.rules.replay.facts import REJECTED, SITE_WORKS, Revision
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.revisions.windows import granted_from, quotation_valid_until

STEPS = ("requested_on", "decided_on", "quoted_on", "accepted_on", "completed_on")


def date_faults(revision: Revision) -> Iterator[tuple[str, str]]:
    if bool(revision.outcome) != bool(revision.decided_on):
        yield "decided_on" if revision.outcome else "outcome", "An outcome and its decided_on are given together."
    if revision.effective_from and revision.effective_from < revision.requested_on:
        yield "effective_from", "A revision cannot take effect before it is requested."
    latest: tuple[str, date] = (STEPS[0], revision.requested_on)
    for step in (*STEPS[1:], "withdrawn_on"):
        if day := getattr(revision, step):
            if step in STEPS[2:] and revision.outcome != SITE_WORKS:
                yield step, "Only a revision whose outcome is site-works has this date."
            # A result may still be recorded for a request that had been withdrawn.
            earlier = (STEPS[0], revision.requested_on) if step == "withdrawn_on" else latest
            if day < earlier[1]:
                yield step, f"This is before {earlier[0]}."
            latest = (step, day)
    if revision.completed_on and not revision.accepted_on:
        yield "accepted_on", "Works that were completed need the day on which their quotation was accepted."
    if revision.quoted_on and revision.accepted_on and revision.accepted_on > quotation_valid_until(revision.quoted_on):
        yield (
            "accepted_on",
            f"The quotation was valid only until {show_day(quotation_valid_until(revision.quoted_on))}.",
        )
    if revision.withdrawn_on and revision.accepted_on and revision.withdrawn_on < revision.accepted_on:
        yield "accepted_on", "The request had already been withdrawn."
    granted = granted_from(revision)
    if revision.withdrawn_on and granted and revision.withdrawn_on >= granted:
        yield "withdrawn_on", "The revision had already taken effect."


def request_refusal(revision: Revision, timeline: Timeline) -> Refusal | None:
    """A fault that shows only beside the site's other facts, which the timeline must hold this revision among."""
    fate = timeline.fates[revision.reference]
    if fate.lapsed and fate.out_of_season:
        return Refusal(fate.lapsed, code="reduction_out_of_season", field="soq")
    if fate.lapsed or fate.capacity is None:
        return Refusal(fate.lapsed, code="not_live_dm", field="mprn")
    if fate.booking and revision.withdrawn_on:
        return Refusal("The revision had already taken effect.", code="illegal_step", field="withdrawn_on")
    # One that is turned down books nothing, and turning it down must be possible whatever the SHQ has become.
    if revision.withdrawn_on or revision.outcome == REJECTED:
        return None
    in_force = timeline.capacity(fate.booking.day) if fate.booking else None
    fault = booking_fault(revision.soq, revision.shq or (in_force or fate.capacity).shq)
    return Refusal(fault, code="soq_outside_shq", field="soq") if fault else None


def request_faults(revision: Revision, timeline: Timeline) -> Iterator[tuple[str, str]]:
    if refusal := request_refusal(revision, timeline):
        yield refusal.field or "soq", str(refusal)
