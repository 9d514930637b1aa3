"""Lines gathered into charges. A charge is a line together with all its amendments."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

ADJUSTMENT = "ADJ"
ChargeKey = tuple[object, ...]


class Posting(NamedTuple):
    """The little of a line that says which charge it belongs to."""

    id: int
    invoice: int
    shipper: str
    network: str
    due_in: int | None
    site: str | None
    event: str
    code: str
    amount_pence: int
    original: int | None
    reference: str

    @property
    def charge(self) -> ChargeKey:
        """A credit is a charge by itself. A reconciliation falls due in no run, and its amendments link to it."""
        if self.due_in is None:
            return (self.id if self.code == ADJUSTMENT else self.original or self.id,)
        return self.due_in, self.site, self.event, self.code, self.shipper, self.network


def by_charge(postings: Iterable[Posting]) -> Counter[ChargeKey]:
    """What each charge comes to, before credits."""
    totals: Counter[ChargeKey] = Counter()
    for posting in postings:
        totals[posting.charge] += posting.amount_pence
    return totals
