"""Transco 0684: the time in which a shipper waits for capacity above its cap."""

from dataclasses import dataclass
from datetime import date

from common.calendar import add_business_days, is_business_day
from common.periods import DAY, FOREVER, Period
from ratchets.rules.replay.facts import APPROVED, SITE_WORKS, Revision

ASSESSMENT_DAYS = 12
DAYS_TO_QUOTE = 2 + 12
"""For the shipper to decide that it wants a quotation, and for the transporter to give one."""
DAYS_TO_ACCEPT = 22
QUOTATION_VALID_DAYS = 90


@dataclass(frozen=True)
class Window:
    revision: Revision
    waiting: Period
    """From the day after the request until the window closes, or a quotation is accepted."""
    works: Period
    """From acceptance to completion; empty without an acceptance."""

    def __contains__(self, day: date) -> bool:
        return day in self.waiting or day in self.works

    @property
    def end(self) -> date:
        return self.works.end if self.works else self.waiting.end

    @property
    def spells(self) -> list[Period]:
        """Two if it closed, and an acceptance opened it again. None if it was answered on the day of the request."""
        if self.works and self.works.start <= self.waiting.end:
            return [Period(self.waiting.start, self.works.end)]
        return [spell for spell in (self.waiting, self.works) if spell]

    def is_premium_day(self, day: date) -> bool:
        """Business days while waiting, which makes the paper's 12 or 48, and every day of the works [reading]."""
        return day in self.works or (day in self.waiting and is_business_day(day))


def assessment_due(revision: Revision) -> date:
    """Day 12. Day 1 is the first business day after the request."""
    return add_business_days(revision.requested_on, ASSESSMENT_DAYS)


def quotation_due(revision: Revision) -> date:
    """Day 26, or 14 business days after a late result."""
    return add_business_days(max(assessment_due(revision), revision.decided_on or date.min), DAYS_TO_QUOTE)


def acceptance_due(revision: Revision) -> date:
    """Day 48, or 36 business days after a late result."""
    return add_business_days(quotation_due(revision), DAYS_TO_ACCEPT)


def quotation_valid_until(quoted_on: date) -> date:
    """The last day on which a quotation can be accepted."""
    return quoted_on + DAY * QUOTATION_VALID_DAYS


def is_never_made(revision: Revision) -> bool:
    """Withdrawn before its result [reading]: or a request on Friday, withdrawn on Sunday, would buy a free ratchet."""
    return revision.withdrawn_on is not None and revision.withdrawn_on < (revision.decided_on or FOREVER)


def granted_from(revision: Revision) -> date | None:
    """A referred booking takes effect on the day after its approval, or after its works are complete."""
    day = revision.decided_on if revision.outcome == APPROVED else revision.completed_on
    return day + DAY if day else None


def window_of(revision: Revision) -> Window:
    """A window includes its closing day. With no result it stays open, even past Day 12 [reading]."""
    opens = revision.requested_on + DAY
    closes = acceptance_due(revision) if revision.outcome == SITE_WORKS else revision.decided_on
    waiting = Period(opens, min(_after(closes), _after(revision.withdrawn_on), revision.accepted_on or FOREVER))
    if revision.accepted_on is None:
        return Window(revision, waiting, Period(opens, opens))
    finished = min(_after(revision.completed_on), _after(revision.withdrawn_on))
    return Window(revision, waiting, Period(max(opens, revision.accepted_on), finished))


def _after(day: date | None) -> date:
    return day + DAY if day else FOREVER
