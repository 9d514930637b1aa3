"""The life of a query: which step may follow which, who takes it, and what it does to the due date."""

from dataclasses import dataclass
from datetime import date

from common.calendar import add_business_days, is_business_day
from common.errors import Refusal
from common.periods import DAY, Period

OPEN, INVESTIGATING, AWAITING_SHIPPER = UNDECIDED = ("open", "investigating", "awaiting-shipper")
UPHELD, PARTLY_UPHELD, REJECTED = OUTCOMES = ("upheld", "partly-upheld", "rejected")
DISPUTED = "disputed"
DETERMINED, CLOSED, WITHDRAWN = ENDED = ("determined", "closed", "withdrawn")
STATES = (*UNDECIDED, *OUTCOMES, DISPUTED, *ENDED)

FINISHED = (CLOSED, WITHDRAWN)
"""Nothing is left to do. A determination may still have to be put into effect."""
LIVE = (*UNDECIDED, DISPUTED)
"""The shipper is waiting for an answer, and may withhold the amount if it asked in time."""
ON_THE_CLOCK = (OPEN, INVESTIGATING, DISPUTED)
"""The next move is the operator's, so the query can be overdue."""


@dataclass(frozen=True)
class Step:
    name: str
    label: str
    done: str
    before: tuple[str, ...]
    after: str
    needs_text: bool = True
    by_shipper: bool = False
    """The shipper may take it. An operator may too, on the shipper's word."""


_IN_HAND = (INVESTIGATING, AWAITING_SHIPPER)
STEPS = {
    step.name: step
    for step in (
        Step("investigate", "Start investigating", "taken up", (OPEN,), INVESTIGATING, needs_text=False),
        Step("ask", "Ask the shipper", "put back to the shipper", (INVESTIGATING,), AWAITING_SHIPPER),
        Step("resume", "Resume investigating", "resumed", (AWAITING_SHIPPER,), INVESTIGATING, needs_text=False),
        Step("uphold", "Uphold", "upheld", _IN_HAND, UPHELD),
        Step("partly-uphold", "Partly uphold", "partly upheld", _IN_HAND, PARTLY_UPHELD),
        Step("reject", "Reject", "rejected", _IN_HAND, REJECTED),
        Step("close", "Close", "closed", OUTCOMES, CLOSED, needs_text=False),
        # [reading] "While open" is until it has been decided.
        Step("withdraw", "Withdraw", "withdrawn", UNDECIDED, WITHDRAWN, needs_text=False, by_shipper=True),
        Step("escalate", "Escalate to a dispute", "escalated", (PARTLY_UPHELD, REJECTED), DISPUTED, by_shipper=True),
        Step("determine", "Determine", "determined", (DISPUTED,), DETERMINED),
    )
}


def reference(number: int) -> str:
    return f"Q-{number:06}"


def show_state(state: str) -> str:
    return state.replace("-", " ")


def legal_steps(state: str, *, by_shipper: bool = False) -> list[Step]:
    return [step for step in STEPS.values() if state in step.before and (step.by_shipper or not by_shipper)]


def check_step(name: str, state: str, *, by_shipper: bool) -> Step:
    step = STEPS.get(name)
    if step is None:
        raise Refusal(f"There is no step {name!r}. Use one of {', '.join(STEPS)}.", code="illegal_step")
    if by_shipper and not step.by_shipper:
        raise Refusal(f"A query is {step.done} by the operator, not by its shipper.", code="forbidden")
    if state not in step.before:
        raise Refusal(f"This query is {show_state(state)}, so it cannot be {step.done}.", code="illegal_step")
    return step


def takes_remedies(state: str, outcome: str) -> bool:
    """Whether a fact may be corrected, or a waiver or credit given, in the query's name."""
    return state in (*_IN_HAND, UPHELD, PARTLY_UPHELD, DISPUTED) or (state == DETERMINED and outcome != REJECTED)


def due_after_wait(due_on: date, asked_on: date, answered_on: date) -> date:
    """The clock stands still while the shipper has the question [reading]."""
    return add_business_days(due_on, sum(map(is_business_day, Period(asked_on + DAY, answered_on + DAY))))
