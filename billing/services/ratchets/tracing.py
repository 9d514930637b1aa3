"""From a ratchet to the lines that charged for it, and to what is still to come."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Q

from billing.models import Line, Run
from billing.rules.accounts.terms import cut_off
from billing.services.ratchets.waivers import with_expected
from billing.services.runs.ledger import outstanding
from billing.services.runs.run_types import RUN_TYPES
from common.calendar import month_of, month_start, next_month
from ratchets.models import Ratchet
from ratchets.rules.replay.charges import breach_key, ratchet_key
from ratchets.rules.replay.regimes import Treatment


@dataclass
class Trace:
    lines: list[Line]
    """Issued and drafted, in the order in which they were made."""
    month: date
    """Of the Capacity run in which the charge falls due."""
    run: Run | None
    billed_elsewhere: bool = False
    to_amend_pence: int = 0
    held_because: str = ""

    @property
    def billed_pence(self) -> int:
        return sum(line.amount_pence for line in self.lines if line.invoice.sequence)

    @property
    def scheduled_on(self) -> date:
        return RUN_TYPES[Run.Type.CAPACITY].scheduled_on(self.month)


def trace(ratchet: Ratchet, as_of: date, *, drafts: bool = True) -> Trace:
    # A month's breach charge stands in for its ratchets' own, so it is part of each one's story, even once undone.
    events = (ratchet_key(ratchet.gas_day), breach_key(ratchet.gas_day))
    lines = Line.objects.filter(site=ratchet.site_id, event__in=events).exclude(invoice__run__state=Run.State.DISCARDED)
    month, runs = next_month(ratchet.gas_day), Run.objects.kept().filter(type=Run.Type.CAPACITY)
    if not drafts:
        lines, runs = lines.issued(), runs.issued()
    found = Trace(list(lines.select_related("invoice__run").order_by("pk")), month, runs.filter(month=month).first())
    if found.run is None:
        found.billed_elsewhere = runs.issued().filter(month__gt=month).exists()
    elif found.run.state == Run.State.ISSUED:
        entries, held = outstanding(found.run, Q(site=ratchet.site_id), cut_off(month_start(as_of)))
        found.to_amend_pence = sum(entry.amount_pence for entry in entries if entry.event in events)
        found.held_because = held.get(ratchet.site_id, "")
    return found


def month_peak(ratchet: Ratchet) -> Ratchet | None:
    """The ratchet that carries the monthly breach charge of this one's month, if any does."""
    month = month_of(ratchet.gas_day)
    covered = Ratchet.objects.not_withdrawn().filter(
        site=ratchet.site_id, gas_day__range=(month.start, month.last), treatment=Treatment.COVERED_MONTH
    )
    return with_expected(covered.exclude(amount_pence=0)).first()
