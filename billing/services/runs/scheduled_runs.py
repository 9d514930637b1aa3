"""The runs that the schedule makes. A person chooses the first month, and the schedule goes on from there."""

from dataclasses import dataclass
from datetime import date

from django.conf import settings
from django.db import transaction

from billing.models import Run
from billing.services.runs import preconditions, runs
from billing.services.runs.run_types import RUN_TYPES, RunType
from common.calendar import next_month, previous_month
from common.errors import Refusal
from common.services import dispatch
from common.text import show_month

MONTHS_TO_JOIN = 12
"""To start a type further back than this is for a person to decide."""


@dataclass(frozen=True)
class NextRun:
    type: RunType
    month: date | None = None
    """None until a person has billed a month that this type can be made for."""
    obstacle: str = ""
    """What a person must do before it can be made."""

    def __str__(self) -> str:
        return str(Run(type=self.type.name, month=self.month)) if self.month else Run.Type(self.type.name).label

    @property
    def due_on(self) -> date | None:
        return _due_on(self.type, self.month) if self.month else None

    def is_due(self, day: date) -> bool:
        return self.due_on is not None and self.due_on <= day

    def is_ready(self, day: date) -> bool:
        return self.is_due(day) and not self.obstacle


def outlook(day: date) -> list[NextRun]:
    """The next run of each type. It is worked out afresh, so an obstacle goes as soon as it is removed."""
    return [] if settings.PAWL_SCHEDULED_RUNS == "off" else [_next(run_type, day) for run_type in RUN_TYPES.values()]


@transaction.atomic
def make_due(day: date, as_of: date) -> list[Run]:
    """Begin each run whose day has come, and that nothing holds up. The others are looked at again tomorrow."""
    _close_out(day, as_of)
    preconditions.lock_runs()
    made = []
    for due in outlook(day):
        if due.month and due.is_ready(day):
            made.append(runs.begin(due.type.name, due.month, as_of, issue=settings.PAWL_SCHEDULED_RUNS == "issue"))
            if job := made[-1].job:
                dispatch.launch(job)
    return made


def _close_out(day: date, as_of: date) -> None:
    """For the runs of the day. A Commodity run needs a closed day to be ready, so on its own day it does not wait."""
    month = previous_month(day)
    for due in outlook(day):
        if due.month and due.is_ready(day):
            runs.close_out(due.type.name, [due.month], as_of)
        elif due.type.name == Run.Type.COMMODITY and _due_on(due.type, month) == day and month in _issued_months():
            runs.close_out(due.type.name, [month], as_of)


def _due_on(run_type: RunType, month: date) -> date:
    return max(run_type.scheduled_on(month), run_type.first_day(month))


def _next(run_type: RunType, day: date) -> NextRun:
    last = Run.objects.kept().filter(type=run_type.name).order_by("month").last()
    amends = run_type.name == Run.Type.AMENDMENT
    if amends:
        month = _month_to_amend(run_type, last, day)
    else:
        month = next_month(last.month) if last else _month_to_join(run_type, day)
    if month is None:
        return NextRun(run_type)
    if Run.objects.filter(type=run_type.name, month=month, state=Run.State.DISCARDED).exists():
        return NextRun(run_type, month, "Its draft was discarded, so it is not made again unless a person begins it.")
    if last and last.state != Run.State.ISSUED and not (amends and runs.empty_amendments(month).contains(last)):
        return NextRun(run_type, month, f"The {last} must be issued first.")
    if amends and not Run.objects.issued().filter(month=month).exists():
        return NextRun(run_type, month, f"Another run for {show_month(month)} must be issued first.")
    return NextRun(run_type, month, _refusal(run_type, month, day))


def _refusal(run_type: RunType, month: date, day: date) -> str:
    try:
        runs.check_possible(run_type.name, month, max(day, _due_on(run_type, month)))
    except Refusal as refusal:
        return str(refusal)
    return ""


def _issued_months() -> list[date]:
    return list(Run.objects.issued().order_by("month").values_list("month", flat=True).distinct())


def _month_to_join(run_type: RunType, day: date) -> date | None:
    """A type that has no run yet starts in a month that has been billed, if there is one that it can be made for."""
    return next((month for month in _issued_months()[-MONTHS_TO_JOIN:] if not _refusal(run_type, month, day)), None)


def _month_to_amend(run_type: RunType, last: Run | None, day: date) -> date | None:
    """An amendment covers all months up to its own, so only the latest that is both issued and due is wanted."""
    issued = _issued_months()
    if not issued:
        return None
    first = next_month(last.month) if last else issued[0]
    return max((month for month in issued if month >= first and _due_on(run_type, month) <= day), default=first)
