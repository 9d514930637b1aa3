"""Takes out of a working what belongs to another shipper. Only `register.services.access.visibility` makes a `Tenure`.

A Ratchet Period can reach over a change of shipper. The payer is told what the other's days cost it in all, but not the
levels that the other booked, its ratchets or its references.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

from common.periods import DAY, Period
from common.text import count_of, show_number, show_period

Json = dict[str, Any]

OTHERS_DAYS = "outside your registration"
OTHERS_EDGE = "This follows from the site's history outside your registration."
OTHERS_REQUEST = "another shipper's request"
_CALENDAR_REASONS = ("The gas year starts", "The day closes out", "The day of the ratchet", "The ratchet is on")
_NAMES_A_REQUEST = re.compile(r"(the premium on |Charged under |Request )(.+)", re.DOTALL)
_NAMES_A_DAY = re.compile(r"the \w+ of (\d+ \w+ \d{4})")


@dataclass(frozen=True)
class Tenure:
    """The days on which a shipper holds a site, and the references of its own requests there."""

    periods: Sequence[Period]
    references: Collection[str]

    def holds(self, day: date) -> bool:
        return any(day in period for period in self.periods)

    def working(self, working: Json) -> Json:
        """A `tariffs.rules.working.Working`, as this shipper may see it."""
        seen = dict(working)
        if "period" in seen:
            seen["period"] = self._period(seen["period"])
        if "inputs" in seen:
            seen["inputs"] = [self._input(label, value) for label, value in seen["inputs"]]
        if "days" in seen:
            seen["days"] = [{**run, "reason": self._text(run["reason"])} for run in seen["days"]]
        if "should_be" in seen:
            seen["should_be"] = [{**due, "working": self.working(due["working"])} for due in seen["should_be"]]
        return self._slices(seen) if "slices" in seen else seen

    def _period(self, period: Json) -> Json:
        days = _days(period)
        edges = {"starts_because": days.start, "ends_because": days.end}
        return period | {
            name: OTHERS_EDGE
            for name, day in edges.items()
            if not self.holds(day) and not period[name].startswith(_CALENDAR_REASONS)
        }

    def _input(self, label: str, value: str) -> list[str]:
        if label == "Revision" and value not in self.references:
            return [label, OTHERS_REQUEST.capitalize()]
        return [self._text(label), value]

    def _text(self, text: str) -> str:
        if (request := _NAMES_A_REQUEST.fullmatch(text)) and request[2] not in self.references:
            return OTHERS_REQUEST.capitalize() if request[1] == "Request " else request[1] + OTHERS_REQUEST
        if (event := _NAMES_A_DAY.fullmatch(text)) and not self.holds(datetime.strptime(event[1], "%d %b %Y").date()):
            return "an earlier charge"
        return text

    def _slices(self, working: Json) -> Json:
        """A slice with a day of this shipper's is at a level that it knows. Each run of the others becomes one."""
        slices, steps, levels = [], list(working.get("steps", ())), set()
        for is_own, group in groupby(working["slices"], lambda piece: any(_days(piece) & p for p in self.periods)):
            pieces = list(group)
            if is_own:
                slices += [{**piece, "paid_as": self._text(piece["paid_as"])} for piece in pieces]
                levels |= {piece[name] for piece in pieces for name in ("paid", "level")}
                continue
            days = Period(_days(pieces[0]).start, _days(pieces[-1]).end)
            span = {"from": pieces[0]["from"], "to": pieces[-1]["to"], "days": days.days}
            due = any(piece["due"] for piece in pieces)
            slices.append({**span, "paid": None, "paid_as": OTHERS_DAYS, "level": pieces[-1]["level"], "due": due})
            levels.add(pieces[-1]["level"])
            steps = _summed(steps, pieces, days)
        rates = [rate for rate in working.get("rates", ()) if rate["soq"] in levels]
        return working | {"slices": slices} | {k: v for k, v in (("steps", steps), ("rates", rates)) if k in working}


def _summed(steps: list[str], pieces: list[Json], days: Period) -> list[str]:
    """The steps of these slices, as one that gives only their cost."""
    starts = tuple(f"{show_period(_days(piece))}: " for piece in pieces)
    theirs = [step for step in steps if step.startswith(starts)]
    cost = sum(Decimal(step.rpartition("= ")[2].removesuffix("p").replace(",", "")) for step in theirs)
    summary = f"{show_period(days)}: {count_of(days.days, 'day')} {OTHERS_DAYS} = {show_number(cost)}p"
    return [summary if step in theirs else step for step in steps if step not in theirs[1:]]


def _days(span: Json) -> Period:
    return Period(date.fromisoformat(span["from"]), date.fromisoformat(span["to"]) + DAY)
