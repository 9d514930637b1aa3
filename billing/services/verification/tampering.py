"""Checks of the chain, and of the ledger against it. Each yields a sentence for each thing that is wrong."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import F, Q

from billing.models import Invoice, Payment, Run
from billing.models.seals import ChainEntry
from billing.rules.verification.seals import EMPTY, INVOICE_FIELDS, Seal, canonical
from billing.services.verification import blocks, chain
from billing.services.verification.chain import INVOICE, INVOICES_AT_ONCE, PAYMENT, Record
from common import db
from common.text import count_of, show_day, show_pounds

RESTORE = "Put it back from a backup."
_PAYMENT = ("invoice", "reference", "paid_on", "amount_pence")
_WORDS = {
    "issued_on": "date of issue",
    "due_on": "due date",
    "net_pence": "net amount",
    "vat_pence": "VAT",
    "vat_number": "VAT number",
    "lines": "count of lines",
    "lines_sha256": "digest of lines",
}


def links() -> Iterator[str]:
    before = EMPTY
    for position, sha256, number, text in _entries():
        if position > before.position + 1:
            first, last = before.position + 1, position - 1
            which = f"Entry {last}" if first == last else f"Each entry from {first} to {last}"
            yield f"{which} of the chain has been deleted. {RESTORE}"
        elif before.then(text) != (position, sha256) or _parsed(text, number) is None:
            yield (
                f"Entry {position} of the chain, for {number}, does not follow from the one before: one of them has "
                f"been changed or added. {RESTORE}"
            )
        before = Seal(position, sha256)


def extends(kept: Seal) -> Iterator[str]:
    """It hashes the records afresh, and trusts no hash that is stored."""
    seal = EMPTY
    for *_, text in _entries():
        if seal.position == kept.position:
            break
        seal = seal.then(text)
    cure = "Unless the seal was miscopied or is of other books, compare these with a backup from when it was kept."
    if seal.position < kept.position:
        had = count_of(kept.position, "entry", "entries")
        yield f"The chain had {had}, and now has {seal.position:,}. Some have been deleted or lost. {cure}"
    elif seal != kept:
        yield f"The chain up to entry {kept.position} has been rewritten: it now gives {seal}. {cure}"


def invoices() -> Iterator[str]:
    for numbers in _numbers():
        sealed, issued = _sealed(numbers, INVOICE), Invoice.objects.issued().filter(number__in=numbers)
        now = {
            (version, record["number"]): record
            for version in {records[0]["version"] for records in sealed.values()}
            for record in chain.invoice_records(issued, version)
        }
        present = set(issued.values_list("number", flat=True))
        for number in numbers:
            if not sealed[number]:
                if number in present:
                    yield f"{number} is not in the chain: it was not issued by Pawl, or its entry has been spoilt."
                continue
            was, *again = sealed[number]
            if again:
                yield f"{number} is in the chain more than once. Only its first entry counts."
            if (record := now.get((was["version"], number))) is None:
                yield f"{number} was issued, and has been deleted or renumbered. {RESTORE}"
            elif changes := list(_changes(was, json.loads(canonical(record)))):
                yield f"{number} has been changed since it was issued: {'; '.join(changes)}. {RESTORE}"


def lines() -> Iterator[str]:
    """Drafts too, so that a change can be found before it is issued."""
    built = Invoice.objects.exclude(sequence=None, run__state=Run.State.BUILDING).order_by("sequence", "pk")
    for chunk in db.chunked(built.values_list("pk", flat=True), INVOICES_AT_ONCE):
        hashed = blocks.blocks_of(chunk)
        for invoice in built.filter(pk__in=chunk).select_related("run").only("number", "shipper", "network", "run"):
            name = invoice.number or f"{invoice}, in the {invoice.run}"
            cure = RESTORE if invoice.number else "Discard the draft and make it again."
            yield from (f"{name}: {change}. {cure}" for change in blocks.altered(invoice.pk, hashed[invoice.pk]))


def payments() -> Iterator[str]:
    for numbers in _numbers():
        entries = [record for records in _sealed(numbers, PAYMENT).values() for record in records]
        latest = {(record["invoice"], record["reference"]): record for record in entries}
        was = {key: _figures(record) for key, record in latest.items() if record["change"] != chain.VOIDED}
        stored = chain.payment_rows(Payment.objects.filter(Q(invoice__in=numbers)))
        now = {(row["invoice"], row["reference"]): _figures(row) for row in stored}
        for key in sorted(was.keys() | now.keys()):
            name = f"Payment {key[1]} on {key[0]}"
            if key not in was:
                yield f"{name}, of {now[key]}, was not recorded by Pawl. Void it."
            elif key not in now:
                yield f"{name}, of {was[key]}, has been deleted. Record it again."
            elif was[key] != now[key]:
                yield f"{name} was recorded as {was[key]}, and has been changed to {now[key]}. Correct it."
        yield from _lost_history(numbers, entries)


def _lost_history(numbers: list[str], entries: list[Record]) -> Iterator[str]:
    """The history is what a payment's page shows, and all that is left of one that was voided."""
    rows = chain.payment_rows(Payment.history.filter(invoice__in=numbers), change=F("history_type"))
    kept = Counter((row["invoice"], row["reference"], chain.CHANGES.get(row["change"]), _figures(row)) for row in rows)
    sealed = Counter((one["invoice"], one["reference"], one["change"], _figures(one)) for one in entries)
    for number, reference, change, figures in sealed - kept:
        if change != chain.EXISTING:
            yield f"The history of payment {reference} on {number} no longer shows it {change} as {figures}. {RESTORE}"


def _figures(payment: Record) -> str:
    return f"{_shown('amount_pence', payment['amount_pence'])} on {_shown('paid_on', payment['paid_on'])}"


def _entries() -> Iterator[tuple[int, str, str, str]]:
    rows = ChainEntry.objects.order_by("position").values_list("position", "sha256", "invoice", "record")
    return rows.iterator(INVOICES_AT_ONCE)


def _numbers() -> Iterator[list[str]]:
    """Every invoice's number that the chain, the invoices or the payments have."""
    numbers = ChainEntry.objects.values_list("invoice").union(
        Invoice.objects.exclude(number=None).values_list("number"), Payment.objects.values_list("invoice")
    )
    return db.chunked((number for (number,) in numbers.order_by("invoice").iterator()), INVOICES_AT_ONCE)


def _sealed(numbers: list[str], kind: str) -> dict[str, list[Record]]:
    found = defaultdict(list)
    entries = ChainEntry.objects.filter(invoice__in=numbers).order_by("position")
    for number, text in entries.values_list("invoice", "record"):
        if (record := _parsed(text, number)) and record["kind"] == kind:
            found[number].append(record)
    return found


def _parsed(text: str, number: str) -> Record | None:
    """None unless it is a record of that invoice, in a version that this release knows."""
    try:
        record: Record = json.loads(text)
        is_whole = record["kind"] == INVOICE or (record["kind"] == PAYMENT and {*_PAYMENT, "change"} <= record.keys())
        is_known = is_whole and record["version"] in INVOICE_FIELDS
        return record if is_known and chain.number_in(record) == number else None
    except (ValueError, KeyError, TypeError):
        return None


def _changes(was: Record, now: Record, of: str = "") -> Iterator[str]:
    for name in sorted(was.keys() | now.keys()):
        old, new = was.get(name), now.get(name)
        if name in was and name in now and canonical(old) == canonical(new):
            continue
        what = f"the {of}{_WORDS.get(name, name.replace('_', ' '))}"
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _changes(old, new, f"{name}’s ")
        elif isinstance(old, list) or name == "lines_sha256":
            yield what
        else:
            yield f"{what}, from {_shown(name, old)} to {_shown(name, new)}"


def _shown(name: str, value: Any) -> str:
    if name.endswith("_pence") and isinstance(value, int):
        return show_pounds(value)
    try:
        return show_day(date.fromisoformat(str(value))) if name.endswith("_on") else f"“{' '.join(value.split())}”"
    except (ValueError, AttributeError):
        return "blank" if value is None else str(value)
