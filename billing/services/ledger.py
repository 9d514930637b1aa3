"""Writes a draft's lines, and compares issued ones with the facts."""

import json
from collections.abc import Iterable, Mapping
from datetime import date

from billing.models import Hold, Invoice, Line, Run
from billing.models.invoices import ENTRY_FIELDS
from billing.rules.difference import Billed, can_amend, differences
from billing.rules.entries import Entry
from billing.services.charges import Due
from billing.services.run_types import due_in
from billing.services.waivers import waived
from common import db
from register.services.standings import Sites

_WORKING = Entry._fields.index("working")


def open_invoices(run: Run, payers: Iterable[tuple[str, str]]) -> None:
    """Make sure that the run has a draft for each shipper and network."""
    drafts = [Invoice(run=run, shipper_id=shipper, network_id=network) for shipper, network in sorted(payers)]
    Invoice.objects.bulk_create(drafts, ignore_conflicts=True)


def write(run: Run, due: Run | None, entries: list[Entry]) -> None:
    """Add lines to a run's drafts. `due` is the run whose charges they are, if they are recomputed with it."""
    invoices = _invoice_ids(run)
    if new := {entry[:2] for entry in entries} - invoices.keys():
        open_invoices(run, new)
        invoices = _invoice_ids(run)
    due_id = due.pk if due else None
    rows = (
        (invoices[entry[:2]], due_id, *entry[2:])
        if entry.working is None
        else (invoices[entry[:2]], due_id, *entry[2:_WORKING], json.dumps(entry.working), *entry[_WORKING + 1 :])
        for entry in entries
    )
    db.insert_rows(Line, ["invoice", "due_in", *Entry._fields[2:]], rows)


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
