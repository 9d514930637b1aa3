"""The effect of a change of fact: what it does to ratchets, waiting reads and charges, and what it leaves standing."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, NamedTuple

BILLED, NOT_YET_BILLED, BEFORE_CUT_OFF = "billed", "not yet billed", "before the cut-off"
ARISES, GOES, REPRICED = RATCHET_OUTCOMES = ("arises", "goes", "re-priced")


class RatchetFigures(NamedTuple):
    shipper: str
    kwh: int
    soq_before: int
    soq_after: int
    amount_pence: int | None


@dataclass(frozen=True)
class ChargeChange:
    """Summed over sites. `month` and `run_type` are of the run in which it falls due, or the month reconciled."""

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
    mprn: str = ""
    waived: bool = False

    @property
    def outcome(self) -> str:
        return REPRICED if self.before and self.after else ARISES if self.after else GOES

    @property
    def shipper(self) -> str:
        return next(side.shipper for side in (self.after, self.before) if side)

    @property
    def difference_pence(self) -> int:
        """In what its shipper pays. A ratchet that lacks a tariff counts as nothing."""
        was, now = ((side.amount_pence or 0) if side else 0 for side in (self.before, self.after))
        return 0 if self.waived else now - was


class RatchetTotal(NamedTuple):
    shipper: str
    outcome: str
    ratchets: int
    difference_pence: int


class WaitingReads(NamedTuple):
    """Of the reads that were waiting for something before the change."""

    shipper: str
    accepted: int
    rejected: int


class ReachedRun(NamedTuple):
    month: date
    run_type: str


@dataclass(frozen=True)
class Effect:
    charges: list[ChargeChange] = field(default_factory=list)
    ratchets: list[RatchetChange] = field(default_factory=list)
    """The largest of each shipper's. `ratchet_totals` counts them all."""
    warnings: list[str] = field(default_factory=list)
    """For staff only, since one may be about any shipper's days."""
    ratchet_totals: list[RatchetTotal] = field(default_factory=list)
    waiting_reads: list[WaitingReads] = field(default_factory=list)
    unpriced_runs: list[ReachedRun] = field(default_factory=list)
    """The issued runs that will be looked at again, where the change is too large for `charges` to say by how much."""
    stands: list[str] = field(default_factory=list)
    """What the change leaves as it is, in sentences."""
    left_out: list[str] = field(default_factory=list)
    """What the figures do not count, in sentences."""

    def __bool__(self) -> bool:
        return any(vars(self).values())

    @property
    def moves_money(self) -> bool:
        return bool(self.charges or self.ratchets or self.unpriced_runs or self.warnings)

    def total_pence(self, status: str) -> int:
        return sum(change.difference_pence for change in self.charges if change.status == status)

    def ratchets_that(self, outcome: str) -> tuple[int, int]:
        """How many, and the difference in pence."""
        totals = [total for total in self.ratchet_totals if total.outcome == outcome]
        return sum(total.ratchets for total in totals), sum(total.difference_pence for total in totals)

    def for_shipper(self, shipper: str) -> "Effect":
        return Effect(
            [change for change in self.charges if change.shipper == shipper],
            [change for change in self.ratchets if change.shipper == shipper],
            [],
            [total for total in self.ratchet_totals if total.shipper == shipper],
            [reads for reads in self.waiting_reads if reads.shipper == shipper],
            self.unpriced_runs,
            self.stands,
            self.left_out,
        )

    @property
    def digest(self) -> str:
        """Lets a form say which effect its user agreed to."""
        return hashlib.sha256(json.dumps(self.as_json()).encode()).hexdigest()

    def as_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self), default=date.isoformat))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Effect":
        """An earlier release stored only the first three fields."""

        def ratchet(one: Mapping[str, Any]) -> RatchetChange:
            sides: Any = {side: one[side] and RatchetFigures(*one[side]) for side in ("before", "after")}
            return RatchetChange(**{**one, **sides, "gas_day": date.fromisoformat(one["gas_day"])})

        return cls(
            [ChargeChange(**{**one, "month": date.fromisoformat(one["month"])}) for one in stored["charges"]],
            [ratchet(one) for one in stored["ratchets"]],
            stored["warnings"],
            [RatchetTotal(*one) for one in stored.get("ratchet_totals", ())],
            [WaitingReads(*one) for one in stored.get("waiting_reads", ())],
            [ReachedRun(date.fromisoformat(month), run_type) for month, run_type in stored.get("unpriced_runs", ())],
            stored.get("stands", []),
            stored.get("left_out", []),
        )


def largest(changes: list[RatchetChange], count: int) -> list[RatchetChange]:
    """Those that move most pounds, in the order given. Most days above the cap cost nothing by themselves."""
    places = sorted(range(len(changes)), key=lambda place: -abs(changes[place].difference_pence))
    return [changes[place] for place in sorted(places[:count])]
