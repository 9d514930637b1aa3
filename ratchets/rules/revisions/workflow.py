"""A revision's state, what may be done to it next, and by when."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from ratchets.rules.replay.facts import Revision
from ratchets.rules.revisions.windows import acceptance_due, assessment_due, quotation_due, quotation_valid_until


class State(StrEnum):
    REQUESTED = "requested"
    """Within the cap, and waiting for its day."""
    APPLIED = "applied"
    REFERRED = "referred"
    APPROVED = "approved"
    SITE_WORKS = "site-works"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"
    LAPSED = "lapsed"
    """It cannot take effect, or its quotation expired, although nobody rejected or withdrew it."""


class Step(StrEnum):
    ASSESS = "assess"
    QUOTE = "quote"
    ACCEPT = "accept"
    DECLINE = "decline"
    COMPLETE = "complete"
    WITHDRAW = "withdraw"


SHIPPER_STEPS = (Step.ACCEPT, Step.DECLINE, Step.WITHDRAW)


def words(name: str) -> str:
    return name.replace("-", " ").capitalize()


def legal_steps(revision: Revision, state: State, as_of: date) -> tuple[Step, ...]:
    if as_of < last_moved(revision):
        return ()
    if state == State.REFERRED:
        return Step.ASSESS, Step.WITHDRAW
    if state == State.SITE_WORKS and not revision.completed_on:
        if revision.accepted_on:
            return Step.COMPLETE, Step.WITHDRAW
        return (Step.ACCEPT, Step.DECLINE) if revision.quoted_on else (Step.QUOTE, Step.WITHDRAW)
    # The ratchet that made a revision lapse may yet be corrected, so the shipper can make sure before its day.
    may_revive = state == State.LAPSED and not revision.outcome and as_of < (revision.effective_from or date.min)
    return (Step.WITHDRAW,) if state == State.REQUESTED or may_revive else ()


def last_moved(revision: Revision) -> date:
    """No step is dated before this."""
    days = (revision.decided_on, revision.quoted_on, revision.accepted_on, revision.completed_on)
    return max([revision.requested_on, *(day for day in days if day)])


@dataclass(frozen=True)
class Wait:
    """What an open referral is waiting for."""

    step: Step
    what: str
    due_on: date | None

    def is_overdue(self, as_of: date) -> bool:
        return self.due_on is not None and as_of > self.due_on


def waiting_for(revision: Revision, state: State, as_of: date, works_due: date | None) -> Wait | None:
    if state == State.REFERRED:
        return Wait(Step.ASSESS, "Assessment", assessment_due(revision))
    if state != State.SITE_WORKS or revision.completed_on:
        return None
    if revision.accepted_on:
        return Wait(Step.COMPLETE, "Site works", works_due)
    if not revision.quoted_on:
        return Wait(Step.QUOTE, "Quotation", quotation_due(revision))
    # Once the window has closed, the quotation can still be accepted until it expires.
    closes = acceptance_due(revision)
    return Wait(Step.ACCEPT, "Acceptance", closes if as_of <= closes else quotation_valid_until(revision.quoted_on))
