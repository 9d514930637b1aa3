"""Runs as people make them: which is next, building one in the background, and what to know before issuing it."""

from datetime import date

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max

from billing.models import Run
from billing.services.runs import approval, issuing, preconditions, revisits, runs
from billing.services.runs.run_types import RUN_TYPES
from common.calendar import next_month, previous_month
from common.errors import Refusal
from common.services import dispatch
from common.text import count_of, some_of
from settlement.services.allocation import settling


def next_runs(as_of: date) -> list[tuple[str, date, date]]:
    """Each type, its next month, and the first day on which that can be made. The first is the one to suggest."""
    latest = dict(Run.objects.kept().values_list("type").annotate(Max("month")))
    found = []
    for name, run_type in RUN_TYPES.items():
        if name == Run.Type.COMMODITY and not settling.is_in_use():
            continue
        if name not in latest:
            month = max(latest.values(), default=previous_month(as_of))
        elif name == Run.Type.AMENDMENT:
            # One amendment puts right every month up to its own, so those between are skipped.
            issued = Run.objects.issued().values_list("month", flat=True)
            ready = [month for month in issued if run_type.first_day(month) <= as_of]
            month = max([next_month(latest[name]), *ready])
        else:
            month = next_month(latest[name])
        found.append((name, month, run_type.first_day(month)))
    return sorted(found, key=lambda entry: (entry[2] > as_of, RUN_TYPES[entry[0]].scheduled_on(entry[1])))


@transaction.atomic
def start(run_type: str, month: date, as_of: date, user: User) -> Run:
    if runs.has_no_sites():
        raise Refusal(runs.NO_SITES, code="no_sites")
    runs.close_out(run_type, [month], as_of)
    run = runs.begin(run_type, month, as_of, user=user)
    if run.state != Run.State.BUILDING:
        state = "has already been issued" if run.state == Run.State.ISSUED else "already has a draft"
        raise Refusal(f"The {run} {state}.", code="duplicate")
    assert run.job
    dispatch.launch(run.job)
    return run


@transaction.atomic
def remake(run: Run, as_of: date, user: User) -> Run:
    """Discard a draft and start it again on today's facts. If it cannot be started, it is not discarded."""
    runs.discard(run, user)
    return start(run.type, run.month, as_of, user)


@transaction.atomic
def issue(run: Run, as_of: date, user: User, seen: str) -> None:
    """`seen` is the cautions that the approver read. They are worked out again once no fact can change."""
    preconditions.lock_runs()
    if any(caution not in seen for caution in cautions(run, as_of)):
        raise Refusal("A new warning has arisen, so nothing was issued. Open the draft, and read it.", code="stale")
    issuing.issue(run, as_of, user)


def cautions(run: Run, as_of: date | None = None) -> list[str]:
    """What an approver should know about a draft that is to be issued on this day. None of it forbids issue."""
    found = approval.warnings_for(run, as_of) if as_of else approval.changed_details(run)
    if revisits.is_stale(run):
        found.append(
            "Facts have changed since this draft was made. Make it again to take them in; if it is issued as it is, "
            "the next Amendment bills any difference."
        )
    if held := run.holds.values("site").distinct().count():
        found.append(f"This run leaves out {count_of(held, 'held site')}, to catch up by amendment.")
    nowhere = run.invoices.filter(shipper__address="").order_by("shipper_id").values_list("shipper", flat=True)
    if shippers := list(nowhere.distinct()):
        found.append(f"Invoices to {some_of(shippers)} lack the shipper's address, which a VAT invoice must give.")
    return found + issuing.warnings_for(run)
