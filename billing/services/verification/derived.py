"""All that is derived at a site: making it again, and finding the bills that were made while it was wrong."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date

from django.db.models import Max, Q

from billing.models import Line, Run
from billing.rules.accounts.terms import cut_off
from billing.rules.runs.entries import Entry
from billing.services.runs import ledger, revisits
from common import db
from common.discrepancies import Discrepancy
from common.services.loading import changing_facts
from common.text import show_pounds, some_of
from ratchets.models import LowBooking, Ratchet
from ratchets.services.replay import derived as replayed
from ratchets.services.revisions import accruals
from register.models import Registration, SoqPeriod, SupplyPoint, SupplyPointChange
from register.services.sites import registrations
from settlement.models.allocations import AllocationBasis
from settlement.services.allocation import basis
from settlement.services.reads import deriving

COMPARISONS: dict[str, Callable[[list[str]], Iterator[Discrepancy]]] = {
    "Registrations against the facts": registrations.wrong_registrations,
    "Allocation bases against the facts": basis.wrong_bases,
    "Reads’ energy and quantities against the facts": deriving.wrong_energy,
    "SOQ histories against the facts": replayed.wrong_soqs,
    "Ratchets, revisions and bookings against the facts": replayed.wrong_outcomes,
    "Accrued premiums against the facts": accruals.wrong_accruals,
}
"""Each takes as given what those before it compare, so a wrong row is named once and the rest may follow from it."""


def rebuild_sites(mprns: list[str]) -> None:
    """The caller holds the lock on facts. Accruals follow when it announces that prices may have changed."""
    registrations.refresh_registrations(mprns)
    basis.refresh(mprns)
    # Before the ratchets, which follow the quantities that reads give.
    deriving.rederive_all(mprns, "The books were rebuilt")
    replayed.refresh(mprns)


def every_site() -> Iterator[list[str]]:
    """In chunks. A derived row may name a site that the register has never had."""
    tables = (SupplyPointChange, Registration, SoqPeriod, Ratchet, LowBooking, AllocationBasis)
    for first, end in registrations.site_ranges(db.SITES_PER_QUERY):
        known = SupplyPoint.objects.filter(Q(mprn__lt=end) if end else Q(), mprn__gte=first).values_list("mprn")
        sites = registrations.sites_between(first, end)
        named = known.union(*(table._default_manager.filter(sites).values_list("site") for table in tables))
        yield from db.chunked(sorted(mprn for (mprn,) in db.fetch(named)))


def wrong_bills(mprns: list[str]) -> list[str]:
    """What was issued for these sites, against what a rebuild would make due. The rebuild is a dry run."""
    latest: date | None = Run.objects.issued().aggregate(month=Max("month"))["month"]
    if not mprns or latest is None:
        return []
    with changing_facts(dry_run=True):
        before = _outstanding(mprns, latest)
        rebuild_sites(mprns)
        after = _outstanding(mprns, latest)
        return [_wrong_bill(*key, entries) for key, entries in after.items() if entries != before.get(key)]


def _outstanding(mprns: list[str], latest: date) -> dict[tuple[Run, str], list[Entry]]:
    found = defaultdict(list)
    for run in revisits.amendable(latest).order_by("month", "pk"):
        for entry in ledger.outstanding(run, Q(site__in=mprns), cut_off(latest))[0]:
            found[run, entry.site].append(entry)
    return found


def _wrong_bill(run: Run, mprn: str, entries: list[Entry]) -> str:
    numbers = set(Line.objects.issued().filter(site=mprn, due_in=run).values_list("invoice__number", flat=True))
    on = f" on {some_of(sorted(map(str, numbers)))}" if numbers else ""
    pence = sum(entry.amount_pence for entry in entries)
    how = f"{show_pounds(abs(pence))} too {'little' if pence > 0 else 'much'}" if pence else "wrongly"
    return f"{run}: {mprn} was billed {how}{on}. Run `pawl rebuild`, and the next amendment will put it right."
