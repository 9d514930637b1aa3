"""What a change of fact does to one site: its charges and its ratchets, before and after."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, NamedTuple

BILLED, NOT_YET_BILLED, BEFORE_CUT_OFF = "billed", "not yet billed", "before the cut-off"


class Place(NamedTuple):
    """Where a charge falls due."""

    month: date
    run_type: str
    event: str
    shipper: str
    code: str


class RatchetFigures(NamedTuple):
    shipper: str
    kwh: int
    soq_before: int
    soq_after: int
    amount_pence: int | None


@dataclass
class Position:
    """What a site's facts give. A month in which it cannot be priced has a cause in `held`, and no charges."""

    charges: dict[Place, int] = field(default_factory=dict)
    held: dict[tuple[date, str], str] = field(default_factory=dict)
    ratchets: dict[date, RatchetFigures] = field(default_factory=dict)


@dataclass(frozen=True)
class ChargeChange:
    month: date
    run_type: str
    event: str
    shipper: str
    code: str
    before_pence: int
    after_pence: int
    status: str

    @property
    def difference_pence(self) -> int:
        return self.after_pence - self.before_pence


@dataclass(frozen=True)
class RatchetChange:
    gas_day: date
    before: RatchetFigures | None
    after: RatchetFigures | None


@dataclass(frozen=True)
class Effect:
    charges: list[ChargeChange]
    ratchets: list[RatchetChange]
    warnings: list[str]

    def total_pence(self, status: str) -> int:
        return sum(change.difference_pence for change in self.charges if change.status == status)

    @property
    def digest(self) -> str:
        """Lets a form say which effect its user agreed to."""
        return hashlib.sha256(json.dumps(self.as_json()).encode()).hexdigest()

    def as_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self), default=date.isoformat))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Effect":
        def figures(values: list[Any] | None) -> RatchetFigures | None:
            return RatchetFigures(*values) if values else None

        return cls(
            [ChargeChange(**{**one, "month": date.fromisoformat(one["month"])}) for one in stored["charges"]],
            [
                RatchetChange(date.fromisoformat(one["gas_day"]), figures(one["before"]), figures(one["after"]))
                for one in stored["ratchets"]
            ],
            stored["warnings"],
        )


def changed_places(before: Position, after: Position) -> list[tuple[Place, int, int]]:
    """A month that can no longer be priced is held as it stands, so nothing in it changes."""
    places = sorted(place for place in {*before.charges, *after.charges} if place[:2] not in after.held)
    amounts = ((place, before.charges.get(place, 0), after.charges.get(place, 0)) for place in places)
    return [(place, was, now) for place, was, now in amounts if was != now]


def changed_ratchets(before: Position, after: Position) -> list[RatchetChange]:
    days = sorted({*before.ratchets, *after.ratchets})
    pairs = (RatchetChange(day, before.ratchets.get(day), after.ratchets.get(day)) for day in days)
    return [pair for pair in pairs if pair.before != pair.after]
