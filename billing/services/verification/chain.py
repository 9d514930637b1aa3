"""Adds invoices and payments to the hash chain, in the transaction that issues or records them.

The upgrade's migration calls this, so every query names its columns: those of a later release are not there yet.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db import transaction
from django.db.models import BigIntegerField, ExpressionWrapper, F, QuerySet

from billing.models import Invoice, Payment, Run
from billing.models.seals import ChainEntry
from billing.rules.verification.seals import EMPTY, INVOICE_FIELDS, VERSION, Seal, canonical
from billing.services.runs.preconditions import lock_runs
from billing.services.verification import blocks
from common import db
from common.models import Shard

Record = dict[str, Any]

INVOICE, PAYMENT = "invoice", "payment"
VOIDED, EXISTING = "voided", "existing"
CHANGES = {"+": "added", "~": "corrected", "-": VOIDED}
INVOICES_AT_ONCE = 200


def current_seal() -> Seal:
    last = ChainEntry.objects.order_by("position").values_list("position", "sha256").last()
    return Seal(*last) if last else EMPTY


def number_in(record: Record) -> str:
    return str(record["number" if record["kind"] == INVOICE else "invoice"])


def invoice_records(invoices: QuerySet[Invoice], version: int = VERSION) -> Iterator[Record]:
    fields = INVOICE_FIELDS[version]
    for chunk in db.chunked(invoices.order_by("sequence").values_list("pk", flat=True), INVOICES_AT_ONCE):
        hashed = blocks.blocks_of(chunk)
        for pk, *values in Invoice.objects.filter(pk__in=chunk).order_by("sequence").values_list("pk", *fields):
            stored = {name.replace("__", "_"): value for name, value in zip(fields, values, strict=True)}
            yield {"version": version, "kind": INVOICE, **stored, **blocks.summary(hashed[pk])}


def payment_rows(payments: QuerySet[Any], *more: str, **renamed: F) -> list[Record]:
    """Of payments, or of their history. They are sorted here, since the databases order text differently."""
    pence = ExpressionWrapper(F("amount"), BigIntegerField())
    rows = payments.values("invoice", "reference", "paid_on", *more, amount_pence=pence, **renamed)
    return sorted(map(dict, rows), key=lambda row: (row["invoice"] or "", row["reference"]))


def seal_invoices(run: Run) -> None:
    _append(invoice_records(run.invoices.all()))


def seal_payments(history: QuerySet[Any]) -> None:
    """From the history that was just written, and never from the table, so nothing that was slipped in is sealed."""
    named = {"change": F("history_type"), "by": F("history_user__username"), "reason": F("history_change_reason")}
    rows = payment_rows(history, **named)
    _append({"version": VERSION, "kind": PAYMENT, **row, "change": CHANGES[row["change"]]} for row in rows)


def seal_existing(version: int) -> None:
    """For books from before the chain. Only a migration calls it, so it happens once."""
    for run, run_type, state, job in Run.objects.kept().values_list("pk", "type", "state", "job"):
        cuts = []
        if state == Run.State.BUILDING:
            if run_type == Run.Type.AMENDMENT:  # It is hashed when it finishes.
                continue
            # The shards that are left will add blocks of their own between these.
            cuts = [shard["first"] for shard in Shard.objects.filter(job=job).values_list("params", flat=True)]
        blocks.hash_stored(list(Invoice.objects.filter(run=run).values_list("pk", flat=True)), cuts, version)
    _append(invoice_records(Invoice.objects.issued(), version))
    found = {"version": version, "kind": PAYMENT, "change": EXISTING, "by": None, "reason": None}
    _append({**found, **row} for row in payment_rows(Payment.objects.all()))


@transaction.atomic
def _append(records: Iterable[Record]) -> None:
    lock_runs()
    seal = current_seal()
    for chunk in db.chunked(records, INVOICES_AT_ONCE):
        rows = []
        for record in chunk:
            seal = seal.then(text := canonical(record))
            rows.append((*seal, number_in(record), text))
        db.insert_rows(ChainEntry, ("position", "sha256", "invoice", "record"), rows)
