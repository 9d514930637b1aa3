"""Queries, their threads and the effects of corrections, in the words and shapes that the pages use."""

from datetime import date
from itertools import groupby
from typing import Any

from django.utils.safestring import SafeString

from billing.models import Line
from billing.models.queries import Concession, Message, Query
from billing.rules.queries import workflow as rules
from billing.services.queries import concessions
from billing.services.queries.correctable_facts import GROUNDS, CorrectableFacts
from billing.services.ratchets.waivers import own_events
from common import effects
from common.backoffice import badge
from common.effects import Effect
from common.services.versions import show_value
from common.text import show_day
from ratchets.models import Ratchet

_TONES = {
    rules.OPEN: "info",
    rules.INVESTIGATING: "info",
    rules.AWAITING_SHIPPER: "warn",
    rules.DISPUTED: "bad",
    rules.UPHELD: "good",
    rules.PARTLY_UPHELD: "good",
    Concession.State.PROPOSED.value: "warn",
    Concession.State.APPROVED.value: "good",
}
_ACTIONS = {name: step.done for name, step in rules.STEPS.items()} | {
    "raise": "raised",
    "reply": "reply",
    "note": "note",
    "assign": "owner changed",
    "correct": "fact corrected",
    "propose": "proposed",
    "approve": "approved",
    "decline": "proposal rejected",
}
_EVENTS = {
    "breach": "Breach of the cap",
    "premium": "Premium daily charge",
    "revision": "Revision {}",
    "credit": "Agreed credit",
    "reconciliation": "Reconciliation",
}


def state_badge(item: Query | Concession) -> SafeString:
    ended_as = f": {rules.show_state(item.outcome)}" if isinstance(item, Query) and item.state in rules.ENDED else ""
    return badge(item.get_state_display() + ended_as.rstrip(": "), _TONES.get(item.state, ""))


def due_flag(query: Query, as_of: date) -> tuple[str, str]:
    """Words and a tone. A query that is not on the clock has no due date to show."""
    if query.state not in rules.ON_THE_CLOCK:
        return ("Clock stopped" if query.state == rules.AWAITING_SHIPPER else "Answered"), ""
    if query.is_overdue(as_of):
        return f"Overdue since {show_day(query.due_on)}", "bad"
    return ("Due today", "warn") if query.due_on == as_of else (f"Due {show_day(query.due_on)}", "")


def action_of(message: Message) -> str:
    return _ACTIONS[message.action].capitalize()


def disputed(query: Query) -> dict[str, Any]:
    """What was billed, as it was billed; or else what the ratchet is expected to cost."""
    lines: list[Line] = list(concessions.disputed_lines(query))
    expected = query.ratchet.working["charges"] if query.ratchet and not query.ratchet.withdrawn and not lines else []
    return {"lines": lines, "expected": expected}


def effect(found: Effect) -> dict[str, Any]:
    rows = []
    for (month, run_type, event, shipper), group in groupby(
        found.charges, key=lambda change: (change.month, change.run_type, change.event, change.shipper)
    ):
        changes = list(group)
        before, after = sum(one.before_pence for one in changes), sum(one.after_pence for one in changes)
        place = {"month": month, "run_type": run_type, "what": _event(event, run_type), "shipper": shipper}
        rows.append({**place, "changes": changes, "before": before, "after": after, "difference": after - before})
    statuses = {"billed": effects.BILLED, "ahead": effects.NOT_YET_BILLED, "too_old": effects.BEFORE_CUT_OFF}
    totals = {name: found.total_pence(status) for name, status in statuses.items()}
    return {**totals, "rows": rows, "ratchets": found.ratchets, "warnings": found.warnings}


def _event(key: str, run_type: str) -> str:
    kind, _, name = key.partition(":")
    if kind == "ratchet":
        return f"Ratchet of {show_day(date.fromisoformat(name))}"
    return _EVENTS.get(kind, key).format(name) if key else run_type.capitalize()


def correctable_facts(query: Query) -> list[dict[str, Any]]:
    ratchets = Ratchet.objects.not_withdrawn().filter(site=query.serializable_value("site"))
    marked = {ratchet.gas_day: "Queried" if _is_queried(ratchet, query) else "Ratchet" for ratchet in ratchets}
    return [_table(name, ground, query, marked) for name, ground in GROUNDS.items()]


def _is_queried(ratchet: Ratchet, query: Query) -> bool:
    return query.line.event in own_events(ratchet) if query.line else ratchet == query.ratchet


def _table(name: str, ground: CorrectableFacts, query: Query, marked: dict[date, str]) -> dict[str, Any]:
    facts = list(ground.facts(query))
    fields = [
        field
        for column, field in ground.rows.fields.items()
        if column != "mprn" and any(field.value_from_object(fact) not in (None, "") for fact in facts)
    ]
    rows = [
        {
            "fact": fact,
            "cells": [show_value(field, field.value_from_object(fact)) for field in fields],
            "mark": marked.get(getattr(fact, "gas_day", date.min), ""),
        }
        for fact in facts
    ]
    # Of a month of quantities, the ratchets are what is wanted first.
    first = [row for row in rows if row["mark"]] if name == "quantities" else rows
    return {
        "kind": name,
        "ground": ground,
        "noun": ground.rows.kind.model._meta.verbose_name,
        "headings": [field.verbose_name for field in fields],
        "rows": first,
        "more": [row for row in rows if row not in first],
    }
