"""Checks of reconciliation. Each yields a sentence for each thing that is wrong."""

from collections.abc import Iterator

from django.conf import settings

from billing.models import Run
from billing.rules.runs.entries import ENERGY, UNIDENTIFIED
from billing.services.reconciliation import scope
from billing.services.reconciliation.balance import balances
from billing.services.reconciliation.outstanding import Ledger
from common import db
from common.text import count_of, show_month, show_pounds
from register.services.sites.registrations import site_ranges, sites_between


def reconciliation(waiting: list[str]) -> Iterator[str]:
    """A difference that the next amendment will bill goes into `waiting`."""
    runs = list(Run.objects.issued().filter(type=Run.Type.AMENDMENT).order_by("month"))
    for run in runs:
        for ldz, balance in balances(run).items():
            if balance.kwh.total() or balance.pence.total():
                out = f"{balance.kwh.total():,} kWh and {show_pounds(balance.pence.total())}"
                yield f"{run}: {ENERGY} and {UNIDENTIFIED} in {ldz} should come to nothing, and come to {out}."
    if runs and scope.is_in_use():
        books = Ledger(runs[-1].month)
        yield from _shares(books)
        yield from _recomputed(books, runs[-1], waiting)


def _shares(books: Ledger) -> Iterator[str]:
    """A corrected price moves the shares, so they are checked in kWh."""
    for ldz, month in sorted(set(books.movements().values_list("ldz", "month"))):
        for line in books.opposite(ldz, month):
            if line.kwh:
                yield f"{UNIDENTIFIED} of {line.shipper} in {ldz} for {show_month(month)} is out by {line.kwh:,} kWh."


def _recomputed(books: Ledger, last: Run, waiting: list[str]) -> Iterator[str]:
    expected = len(books.of_errors().changes)
    for sites in (sites_between(first, end) for first, end in site_ranges(settings.PAWL_SHARD_SITES)):
        problems = []
        with db.snapshot():
            suspects = scope.sites_to_reconcile(sites, books.bounds, last)
            since, doubtful = scope.all_sites(sites, books.bounds), set[str]()
            # The plain rules have the last word on any site that seems to differ.
            for chunk in books.in_bulk(since):
                doubtful.update(chunk.others, *(month.rows["site"] for month in chunk.months))
            for found in books.at_sites({mprn: since[mprn] for mprn in doubtful}):
                for change in found.changes:
                    key = change.position.key
                    if key.site in suspects and key.month >= suspects[key.site]:
                        expected += 1
                    else:
                        pence = sum(line.amount_pence for line in change.lines)
                        out = f"{sum(change.daily_kwh):,} kWh and {show_pounds(pence)}"
                        problems.append(f"Reconciliation of {key.site} for {show_month(key.month)} is out by {out}.")
        yield from problems
    if expected:
        waiting.append(f"The next amendment will bill {count_of(expected, 'reconciliation')}.")
