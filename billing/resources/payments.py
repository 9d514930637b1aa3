"""The `payments` file."""

import polars as pl

from billing.models import Invoice, Payment
from billing.models.invoices import DOCUMENT_FIELDS
from common import db
from common.errors import Refusal
from common.intake import Column, Layout, Table, cells
from common.intake.values.accounts import Pounds
from common.money import pounds
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import drop_faulty, drop_unknown, store
from common.text import show_day, show_pounds

MOST_POUNDS = 10**11
SUSPICIOUSLY_LATE_DAYS = 365


LAYOUT = Layout(
    "payments",
    (
        Column(
            "reference",
            cells.Code(100),
            aliases=("bank reference", "payment reference", "ref"),
            help="The bank's, for one transfer. It may pay several invoices, with a row for each.",
        ),
        Column("invoice", cells.Code(), aliases=("invoice number", "invoice no"), help="Such as PAWL-000123."),
        Column("paid_on", cells.Day(), aliases=("date", "payment date", "date paid", "value date")),
        Column(
            "amount",
            Pounds(MOST_POUNDS),
            aliases=("amount paid",),
            help="In pounds, with VAT. Negative for a refund, or for a credit note set against other invoices.",
        ),
    ),
    key=("reference", "invoice"),
)


def _apply(table: Table, intake: LoadResult) -> None:
    numbers = pl.concat([table.frame["invoice"], table.rejected["invoice"]]).drop_nulls().unique()
    invoices = {
        invoice.number or "": invoice
        for chunk in db.chunked(numbers)
        for invoice in Invoice.objects.filter(number__in=chunk).defer(*DOCUMENT_FIELDS)
    }
    unknown = "No invoice has been issued with this number."
    drop_unknown(table.rejected, "invoice", invoices, unknown, intake)
    frame = drop_unknown(table.frame, "invoice", invoices, unknown, intake)
    nothing = ~pl.col("amount").str.contains("[1-9]")
    frame = drop_faulty(frame, nothing, "amount", "A payment cannot be of nothing.", intake)
    stored = store(Payment, frame, ["invoice", "reference"], intake)
    _check_days(stored.written, invoices, intake)
    _check_totals(stored.written, intake)
    for row in stored.changed.filter(pl.col("paid_on") != pl.col("old_paid_on")).iter_rows(named=True):
        intake.warnings.append(
            f"{row['reference']} had paid {show_pounds(row['old_amount'])} of {row['invoice']} on "
            f"{show_day(row['old_paid_on'])}, and this replaces that. A second payment needs a reference of its own."
        )


def _check_days(written: pl.DataFrame, invoices: dict[str, Invoice], intake: LoadResult) -> None:
    for row, number, paid_on in written.select("row", "invoice", "paid_on").iter_rows():
        invoice = invoices[number]
        assert invoice.issued_on and invoice.due_on
        if paid_on < invoice.issued_on:
            intake.fault(row, "paid_on", paid_on, f"{invoice} was not issued until {show_day(invoice.issued_on)}.")
        elif (paid_on - invoice.due_on).days > SUSPICIOUSLY_LATE_DAYS:
            intake.warnings.append(f"{invoice} was paid on {show_day(paid_on)}, over a year late. Check the date.")


def _check_totals(written: pl.DataFrame, intake: LoadResult) -> None:
    """An overpayment is kept, since the money is in the bank. A total on the wrong side of nothing is a mistake."""
    last_rows = {row["invoice"]: row for row in written.sort("row").iter_rows(named=True)}
    for chunk in db.chunked(last_rows):
        for invoice in Invoice.objects.filter(number__in=chunk).with_paid().order_by("sequence"):
            row, excess = last_rows[invoice.number], abs(invoice.paid_pence) - abs(invoice.gross_pence)
            if cause := wrong_way(invoice):
                intake.fault(row["row"], "amount", pounds(row["amount"]), cause)
            elif excess > 0:
                intake.warnings.append(
                    f"{invoice} is {'over-refunded' if invoice.gross_pence < 0 else 'overpaid'} by "
                    f"{show_pounds(excess)}: it comes to {show_pounds(invoice.gross_pence)}, and its payments to "
                    f"{show_pounds(invoice.paid_pence)}."
                )


def wrong_way(invoice: Invoice) -> str:
    if invoice.gross_pence < 0 < invoice.paid_pence:
        return f"{invoice} is a credit note, so the shipper does not pay it. Give its refund as a negative amount."
    if invoice.paid_pence < 0 <= invoice.gross_pence:
        return f"Refunds on {invoice} would come to {show_pounds(-invoice.paid_pence)} more than was paid."
    return ""


def _voided(payment: Payment) -> None:
    if wrong_way(Invoice.objects.with_paid().get(number=payment.invoice_id)):
        raise Refusal(f"Another entry on {payment.invoice} reverses this one. Void that first.", code="illegal_step")


PAYMENTS = register(FileKind(LAYOUT, Payment, _apply, _voided))


class PaymentResource(FactResource):
    kind = PAYMENTS
