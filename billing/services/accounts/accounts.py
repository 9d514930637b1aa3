"""What each shipper owes at the end of a day: invoice by invoice, by age, and as a statement."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from heapq import merge
from itertools import groupby
from typing import NamedTuple

from django.db.models import F, Q

from billing.models import Invoice, Payment
from billing.models.invoices import DOCUMENT_FIELDS, InvoiceQuerySet
from billing.rules.accounts.debts import BANDS, Debt
from billing.services.accounts.withheld import withheld_pence
from common.export import Sheet
from common.money import pounds
from register.models import Shipper


def debts(invoices: Iterable[Invoice], as_of: date) -> Iterator[tuple[Invoice, Debt]]:
    """Those of the invoices that are issued. They come from `with_paid`."""
    queried = withheld_pence(as_of)
    for one in invoices:
        if one.due_on:
            yield one, Debt.on(as_of, one.due_on, one.gross_pence, one.paid_pence, queried.get(one.pk, 0))


def _unsettled(invoices: InvoiceQuerySet, as_of: date) -> InvoiceQuerySet:
    settled = Q(paid_pence=F("net_pence") + F("vat_pence"))
    return invoices.filter(issued_on__lte=as_of).with_paid(as_of).exclude(settled)


def open_items(invoices: InvoiceQuerySet, as_of: date) -> list[tuple[Invoice, Debt]]:
    """Those with a balance, the longest due first."""
    found = _unsettled(invoices, as_of).select_related("run").defer(*DOCUMENT_FIELDS)
    return list(debts(found.order_by("due_on", "sequence"), as_of))


def aged(items: Iterable[tuple[Invoice, Debt]]) -> dict[str, int]:
    pence: Counter[str] = Counter()
    for _, debt in items:
        pence.update(debt.aged())
    return {band: pence[band] for band in BANDS} | {"total": pence.total()}


def aged_by_shipper(items: Iterable[tuple[Invoice, Debt]]) -> list[tuple[Shipper, dict[str, int]]]:
    of_shipper = defaultdict(list)
    for item in items:
        of_shipper[item[0].shipper_id].append(item)
    return [(shipper, aged(of_shipper[shipper.pk])) for shipper in Shipper.objects.filter(pk__in=of_shipper)]


class StatementRow(NamedTuple):
    """A row of a statement."""

    shipper: str
    day: date
    kind: str
    amount_pence: int
    invoice: Invoice | None = None
    reference: str = ""
    debt: Debt | None = None
    balance_pence: int = 0


def statement(invoices: InvoiceQuerySet, as_of: date, since: date | None = None) -> Iterator[StatementRow]:
    """Each shipper's invoices and payments in order, with a running balance. What precedes `since` is one row."""
    issued = invoices.filter(issued_on__lte=as_of)
    # The two streams are merged in the database's order of shippers, which may not be Python's.
    place = {code: number for number, code in enumerate(Shipper.objects.values_list("code", flat=True))}
    rows = merge(_billed(issued, as_of), _paid(issued, as_of), key=lambda row: (place[row.shipper], row.day))
    balances: Counter[str] = Counter()
    for (shipper, earlier), group in groupby(rows, lambda row: (row.shipper, bool(since and row.day < since))):
        shown: Iterable[StatementRow] = group
        if earlier and since:
            shown = [StatementRow(shipper, since, "brought forward", sum(row.amount_pence for row in shown))]
        for row in shown:
            balances[shipper] += row.amount_pence
            yield row._replace(balance_pence=balances[shipper])


def _billed(invoices: InvoiceQuerySet, as_of: date) -> Iterator[StatementRow]:
    found = invoices.with_paid(as_of).defer(*DOCUMENT_FIELDS).order_by("shipper_id", "issued_on", "sequence")
    for invoice, debt in debts(found.iterator(), as_of):
        assert invoice.issued_on
        yield StatementRow(invoice.shipper_id, invoice.issued_on, invoice.noun, invoice.gross_pence, invoice, debt=debt)


def _paid(invoices: InvoiceQuerySet, as_of: date) -> Iterator[StatementRow]:
    found = Payment.objects.filter(invoice__in=invoices, paid_on__lte=as_of).select_related("invoice")
    for one in found.order_by("invoice__shipper_id", "paid_on", "pk").iterator():
        yield StatementRow(one.invoice.shipper_id, one.paid_on, one.noun, -one.amount_pence, one.invoice, one.reference)


def aged_debt_sheet(invoices: InvoiceQuerySet, as_of: date) -> Sheet:
    rows = (
        (as_of, shipper.code, shipper.name, *map(pounds, bands.values()))
        for shipper, bands in aged_by_shipper(open_items(invoices, as_of))
    )
    return Sheet("aged-debt", ("as_of", "shipper", "name", *BANDS, "total"), rows)


def statement_sheet(invoices: InvoiceQuerySet, as_of: date, since: date | None = None) -> Sheet:
    columns = ("shipper", "date", "entry", "invoice", "network", "reference", "amount", "balance")
    rows = map(_statement_row, statement(invoices, as_of, since))
    return Sheet("statement", (*columns, "due_on", "outstanding", "withheld", "status"), rows)


def _statement_row(row: StatementRow) -> tuple[object, ...]:
    invoice, debt = row.invoice, row.debt
    named = (invoice.number, invoice.network_id) if invoice else (None, None)
    debt_cells: tuple[object, ...] = (None,) * 4
    if invoice and debt:
        debt_cells = (invoice.due_on, pounds(debt.balance_pence), pounds(debt.withheld_pence), debt.status)
    amounts = pounds(row.amount_pence), pounds(row.balance_pence)
    return row.shipper, row.day, row.kind, *named, row.reference, *amounts, *debt_cells
