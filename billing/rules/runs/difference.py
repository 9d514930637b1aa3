"""What should have been billed, less what was."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from billing.rules.runs.capacity import working_of
from billing.rules.runs.entries import Entry
from common.text import show_pounds
from tariffs.rules.working import Working, days_of

Billed = tuple[int, str, Entry]
"""An issued line's id, its invoice's number, and the line."""


def can_amend(month: date, event: str, cut_off: date) -> bool:
    """Of a charge that fell due in this month's run. An event is of the month before its run."""
    return month > cut_off if event else month >= cut_off


def differences(should_be: Iterable[Entry], billed: Iterable[Billed], what: str) -> list[Entry]:
    """One line for each site, payer, code and event whose total is wrong, linked to the line that it amends.

    `billed` is in the order of issue. `what` names the run in which all this fell due.
    """
    groups: dict[tuple[str, ...], tuple[list[Entry], list[Billed]]] = defaultdict(lambda: ([], []))
    for entry in should_be:
        groups[_key(entry)][0].append(entry)
    for line in billed:
        groups[_key(line[2])][1].append(line)
    found = []
    for _, (due, was) in sorted(groups.items()):
        if not was:
            found += due
        elif amount := _total(due) - _total(entry for _, _, entry in was):
            found.append(_amendment(due, was, amount, what))
    return found


def _key(entry: Entry) -> tuple[str, ...]:
    return entry.site, entry.event, entry.code, entry.shipper, entry.network


def _total(entries: Iterable[Entry]) -> int:
    return sum(entry.amount_pence for entry in entries)


def _amendment(due: Sequence[Entry], was: Sequence[Billed], amount: int, what: str) -> Entry:
    original_id, _, original = _first_wrong(due, was)
    both = [*due, *(entry for _, _, entry in was)]
    sums = [("Should have been billed", _total(due)), ("Billed so far", _total(due) - amount)]
    working: dict[str, Any] = Working(
        rule=f"Amendment of {what}: what should have been billed on today's facts, less what was.",
        inputs=[(label, show_pounds(pence)) for label, pence in sums],
        steps=[f"{show_pounds(sums[0][1])} − {show_pounds(sums[1][1])} = {show_pounds(amount)}"],
    ).as_json()
    working["should_be"] = [{**_summary(entry), "working": working_of(entry)} for entry in due]
    working["was"] = [{**_summary(entry), "line": line, "invoice": number} for line, number, entry in was]
    only = due[0] if len(due) == 1 else None
    return original._replace(
        start=min(entry.start for entry in both),
        end=max(entry.end for entry in both),
        kwh=only.kwh if only else None,
        rate=only.rate if only else None,
        amount_pence=amount,
        formula="",
        basis="",
        working=working,
        original=original_id,
        reference="",
    )


def _first_wrong(due: Sequence[Entry], was: Sequence[Billed]) -> Billed:
    """A month may have a line for each stretch of days. The link is to one that was wrong, if any was."""
    right = {(entry.period, entry.amount_pence) for entry in due}
    originals = (line for line in was if line[2].original is None)
    return next((line for line in originals if (line[2].period, line[2].amount_pence) not in right), was[0])


def _summary(entry: Entry) -> dict[str, Any]:
    return {**days_of(entry.period), "code": entry.code, "amount_pence": entry.amount_pence}
