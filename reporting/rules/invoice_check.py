"""Lines that someone else billed, beside the lines that the rules give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple

from billing.rules.runs.capacity import working_of
from billing.rules.runs.commodity_working import CODE as COMMODITY_CODE
from billing.rules.runs.entries import Entry
from ratchets.rules.replay.charges import CHARGE_NAMES as RATCHET_CODES
from tariffs.rules.rates import CHARGE_NAMES as TARIFF_CODES

CAPACITY_CODES = frozenset(TARIFF_CODES) - {COMMODITY_CODE}
INVOICE_OF = dict.fromkeys((*CAPACITY_CODES, *RATCHET_CODES), "capacity") | {COMMODITY_CODE: "commodity"}
"""The type of run that bills each code which can be worked out from a site and a month."""


class Status(StrEnum):
    DIFFERS = "differs"
    UNEXPECTED = "unexpected"
    MISSING = "missing"
    UNCHECKED = "unchecked"


STATUS_NAMES = {
    Status.DIFFERS: "Amount differs",
    Status.UNEXPECTED: "Not due",
    Status.MISSING: "Not billed",
    Status.UNCHECKED: "Not checked",
}


class Key(NamedTuple):
    mprn: str
    month: date
    code: str
    shipper: str
    """Blank if the file does not say. Pawl's figure is then that of all the site's shippers."""


@dataclass(slots=True)
class Billed:
    """All of a file's rows for one key, since a real invoice splits a charge over several."""

    pence: int = 0
    rows: list[int] = field(default_factory=list)


@dataclass(slots=True)
class Finding:
    key: Key
    status: Status
    billed: Billed
    entries: Sequence[Entry] = ()
    note: str = ""
    held: bool = False
    """The note is the cause for which the site cannot be priced."""

    @property
    def pawl_pence(self) -> int | None:
        return None if self.status == Status.UNCHECKED else sum(entry.amount_pence for entry in self.entries)

    @property
    def difference_pence(self) -> int | None:
        """Above nought, the shipper was billed too much."""
        return None if self.pawl_pence is None else self.billed.pence - self.pawl_pence

    def workings(self) -> list[tuple[Entry, dict[str, Any]]]:
        return [(entry, working_of(entry)) for entry in self.entries]


def expected_codes(codes: set[str]) -> set[str]:
    """What a month with these codes ought to hold. A file of ratchet charges alone does not lack its capacity."""
    expected = codes & {COMMODITY_CODE}
    if codes & CAPACITY_CODES:
        expected |= CAPACITY_CODES
    return expected | set(RATCHET_CODES) if codes & {*CAPACITY_CODES, *RATCHET_CODES} else expected


def differences(billed: Mapping[Key, Billed], due: Mapping[Key, Sequence[Entry]]) -> Iterator[Finding]:
    for key in {*billed, *due}:
        entries = due.get(key, ())
        status = Status.MISSING if key not in billed else Status.DIFFERS if entries else Status.UNEXPECTED
        finding = Finding(key, status, billed.get(key) or Billed(), entries)
        if finding.difference_pence:
            yield finding
