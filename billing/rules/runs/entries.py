"""A line of an invoice, as the rules make it and the ledger gives it back."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

from billing.rules.queries.postings import ADJUSTMENT
from common.periods import Period
from ratchets.rules.replay import charges
from tariffs.rules import rates

ENERGY, COMMODITY, UNIDENTIFIED = "GRE", "ZRE", "UGR"
RECONCILIATION_NAMES = {
    ENERGY: "Reconciled energy",
    COMMODITY: "Reconciled LDZ commodity",
    UNIDENTIFIED: "Unidentified gas reconciliation",
}
CHARGE_NAMES = rates.CHARGE_NAMES | charges.CHARGE_NAMES | RECONCILIATION_NAMES | {ADJUSTMENT: "Agreed credit"}


class Entry(NamedTuple):
    """A tuple, since there may be millions."""

    shipper: str
    network: str
    site: str
    code: str
    start: date
    end: date
    kwh: int | None
    rate: int | None
    amount_pence: int
    event: str = ""
    """The key of the ratchet or other event that it charges for. Capacity has none."""
    # A capacity line explains itself from these two and its own figures, which is far smaller than a working.
    formula: str = ""
    basis: str = ""
    working: dict[str, Any] | None = None
    original: int | None = None
    reference: str = ""

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


def event_entries(mprn: str, event: charges.Event, networks: Mapping[str, str]) -> list[Entry]:
    return [
        Entry(
            charge.site.shipper,
            networks[charge.site.exit_zone],
            mprn,
            charge.code,
            charge.period.start,
            charge.period.end,
            charge.kwh,
            charge.rate,
            charge.amount_pence,
            event=event.key,
            working=charge.explain().as_json(),
        )
        for charge in event.charges
    ]
