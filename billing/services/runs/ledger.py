"""Writes a draft's lines, and compares issued ones with the facts."""

import json
from collections.abc import Iterable, Mapping
from datetime import date

import polars as pl
from django.db.models import Max

from billing.models import Hold, Invoice, Line, Run
from billing.models.invoices import ENTRY_FIELDS
from billing.rules.runs.difference import Billed, can_amend, differences
from billing.rules.runs.entries import Entry
from billing.services.ratchets.waivers import waived
from billing.services.runs.charges import Due
from billing.services.runs.run_types import due_in
from common import columns, db
from register.services.sites.registrations import Sites

_ENTRY_TYPES: db.Schema = {
    **dict.fromkeys(Entry._fields, pl.String),
    **dict.fromkeys(("start", "end"), pl.Date),
    **dict.fromkeys(("kwh", "rate", "amount_pence", "original"), pl.Int64),
}


def open_invoices(run: Run, payers: Iterable[tuple[str, str]]) -> None:
    """Make sure that the run has a draft for each shipper and network."""
    drafts = [Invoice(run=run, shipper_id=shipper, network_id=network) for shipper, network in sorted(payers)]
    Invoice.objects.bulk_create(drafts, ignore_conflicts=True)


def write(run: Run, due: Run | None, entries: list[Entry]) -> None:
    """Add lines to a run's drafts. `due` is the run whose charges they are, if they are recomputed with it."""
    write_frame(run, due, as_frame(entries))


def as_frame(entries: list[Entry]) -> pl.DataFrame:
    fields = dict(zip(Entry._fields, zip(*entries, strict=True), strict=False))
    if entries:
        fields["working"] = tuple(working if working is None else json.dumps(working) for working in fields["working"])
    return pl.DataFrame(fields or None, schema=_ENTRY_TYPES)


def write_frame(run: Run, due: Run | None, lines: pl.DataFrame) -> pl.DataFrame:
    """As `write`, from columns named after the fields of `Entry`, with any working as JSON. Adds each `invoice`."""
    if lines.is_empty():
        return lines
    invoices = _invoice_ids(run)
    if new := set(lines.select("shipper", "network").unique().iter_rows()) - invoices.keys():
        open_invoices(run, new)
        invoices = _invoice_ids(run)
    lines = columns.by_distinct(lines, ["shipper", "network"], lambda *payer: invoices[payer], invoice=pl.Int64)
    db.insert_frame(Line, lines.drop("shipper", "network").with_columns(due_in=pl.lit(due and due.pk, pl.Int64)))
    return lines


def hold(run: Run, due: Run, causes: Mapping[str, str]) -> None:
    db.insert_rows(Hold, ["run", "due_in", "site", "cause"], [(run.pk, due.pk, *pair) for pair in causes.items()])


def billed(run: Run, sites: Sites) -> list[Billed]:
    """Every issued line that fell due in a run: its own, and their amendments."""
    lines = Line.objects.issued().filter(sites, due_in=run).order_by("invoice__sequence", "pk")
    return [(row[0], row[1], Entry(*row[2:])) for row in lines.values_list("pk", "invoice__number", *ENTRY_FIELDS)]


def chargeable(run: Run, sites: Sites) -> Due:
    """What the facts make due in a run of any type, less what has been waived."""
    due = due_in(run, sites)
    for mprn, shipper, event in waived(sites):
        if entries := due.entries.get(mprn):
            due.entries[mprn] = [entry for entry in entries if (entry.shipper, entry.event) != (shipper, event)]
    return due


def outstanding(run: Run, sites: Sites, cut_off: date) -> tuple[list[Entry], dict[str, str]]:
    """The lines that would put an issued run right at these sites, and the sites that cannot be priced."""
    due = chargeable(run, sites)
    was = [line for line in billed(run, sites) if line[2].site not in due.held]
    found = differences(due.lines(), was, f"the {run}")
    return [entry for entry in found if can_amend(run.month, entry.event, cut_off)], due.held


def _invoice_ids(run: Run) -> dict[tuple[str, ...], int]:
    return {(shipper, network): pk for shipper, network, pk in run.invoices.values_list("shipper", "network", "pk")}


def last_invoiced_month() -> date | None:
    return Run.objects.issued().exclude(type=Run.Type.AMENDMENT).aggregate(last=Max("month"))["last"]
