"""Writes reconciliation on to an Amendment run's drafts."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import polars as pl

from billing.models import Run
from billing.models.queries import Correction
from billing.models.reconciliations import LdzMovement, Reconciliation
from billing.rules.reconciliation.energy_bulk import Changes
from billing.rules.reconciliation.lines import Change, Key
from billing.rules.runs.entries import COMMODITY, ENERGY
from billing.services.queries import references
from billing.services.reconciliation import scope
from billing.services.reconciliation.outstanding import Ledger
from billing.services.runs import ledger
from common import db
from register.models import Registration
from register.services.sites.registrations import Sites

FIELDS = (
    *("run", *Key._fields, "form", "start", "end", "kwh", "energy_pence", "commodity_pence"),
    *("metered_kwh", "allocated_kwh", "drift_kwh", "daily_kwh"),
)


def prepare(run: Run) -> bool:
    """Says whether the run's shards have any reconciling to do."""
    if in_use := scope.is_in_use():
        # Opened here, so that shards can reconcile side by side.
        ledger.open_invoices(run, Registration.objects.values_list("shipper", "network").distinct())
    return in_use


def bill_sites(run: Run, sites: Sites) -> None:
    if not scope.is_in_use():
        return
    books, last = Ledger(run.month, run), scope.last_amendment(before=run.month)
    since, seen, others = scope.sites_to_reconcile(sites, books.bounds, last), last.seen if last else 0, []
    # The lines of a site whose query led to a correction have to name it.
    queried = Correction.objects.filter(revisit__gt=seen).values_list("query__site", flat=True)
    for chunk in books.in_bulk(since, [mprn for mprn in queried if mprn in since]):
        others += chunk.others
        _write(run, chunk.months)
    for found in books.at_sites({mprn: since[mprn] for mprn in others}):
        _record(run, found.changes)
        if lines := [line for change in found.changes for line in change.lines]:
            ledger.write(run, None, references.reconciled_with_queries(seen, lines))
        ledger.hold(run, run, found.held)


def bill_ldzs(run: Run) -> None:
    """Measurement errors, and then the opposite of everything. After every shard."""
    if not scope.is_in_use():
        return
    books = Ledger(run.month, run)
    changes = books.of_errors().changes
    _record(run, changes)
    lines = [line for change in changes for line in change.lines]
    for ldz, month in sorted(set(run.ldz_movements.values_list("ldz", "month"))):
        lines += books.opposite(ldz, month)
    if lines:
        ledger.write(run, None, lines)


def _write(run: Run, months: Sequence[Changes]) -> None:
    if not (months := [month for month in months if month.rows.height]):
        return
    rows = pl.concat(month.rows.drop("moved") for month in months).sort("site", maintain_order=True)
    db.insert_frame(Reconciliation, rows.with_columns(run=run.pk))
    lines = pl.concat(month.lines for month in months).sort("site", "event", maintain_order=True)
    ledger.write_frame(run, None, lines.with_columns(reference=pl.lit("")))
    movements = []
    for month in months:
        moved = month.rows.select("ldz", "month", "energy_pence", pl.col("moved").arr.to_struct().struct.unnest())
        for ldz, day, pence, *daily in moved.group_by("ldz", "month").sum().sort("ldz").iter_rows():
            movements.append((run.pk, ldz, day, json.dumps(daily), pence))
    db.insert_rows(LdzMovement, ("run", "ldz", "month", "daily_kwh", "energy_pence"), movements)


def _record(run: Run, changes: Sequence[Change]) -> None:
    rows, together = [], defaultdict[tuple[str, date], list[Change]](list)
    for change in changes:
        now = change.position
        moved = (change.period.start, change.period.end, sum(change.daily_kwh), *map(change.pence, (ENERGY, COMMODITY)))
        stands = (now.metered_kwh, now.allocated_kwh, now.drift_kwh, json.dumps(now.daily_kwh))
        rows.append((run.pk, *now.key, change.form, *moved, *stands))
        together[now.key.ldz, now.key.month].append(change)
    db.insert_rows(Reconciliation, FIELDS, rows)
    LdzMovement.objects.bulk_create(
        LdzMovement(
            run=run,
            ldz_id=ldz,
            month=month,
            daily_kwh=[sum(column) for column in zip(*(change.daily_kwh for change in own), strict=True)],
            energy_pence=sum(change.pence(ENERGY) for change in own),
        )
        for (ldz, month), own in together.items()
    )
