"""Double entries for the general ledger. Each invoice and each payment balances by itself, in its network's books."""

from collections.abc import Iterator
from heapq import merge
from operator import itemgetter
from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from billing.models import Invoice, Payment
from billing.rules.runs.entries import CHARGE_NAMES
from common.errors import Refusal
from common.export import Sheet
from common.money import pounds
from common.periods import Period

DEFAULT_ACCOUNTS = {"debtors": "1100", "bank": "1200", "vat": "2200", "revenue": "4000"}
COLUMNS = ("date", "network", "invoice", "reference", "shipper", "account", "code", "description", "debit", "credit")

Row = tuple[Any, ...]


def account_codes() -> dict[str, str]:
    """`PAWL_ACCOUNTS` replaces a default, or gives a charge code a revenue account of its own."""
    codes = dict(DEFAULT_ACCOUNTS)
    for setting in settings.PAWL_ACCOUNTS:
        name, _, account = (part.strip() for part in setting.partition("="))
        name = name.lower() if name.lower() in DEFAULT_ACCOUNTS else name.upper()
        if not account or name not in DEFAULT_ACCOUNTS | CHARGE_NAMES:
            raise Refusal(
                f"PAWL_ACCOUNTS holds {setting!r}. Write NAME=ACCOUNT, where NAME is "
                f"{', '.join(DEFAULT_ACCOUNTS)} or a charge code.",
                code="bad_setting",
            )
        codes[name] = account
    return codes


def journal_for(invoices: QuerySet[Invoice], days: Period) -> Sheet:
    """What is posted on those days: invoices at their tax point, and payments when they were made."""
    paid = Payment.objects.filter(paid_on__gte=days.start, paid_on__lt=days.end, invoice__in=invoices)
    return journal_sheet(invoices.filter(issued_on__gte=days.start, issued_on__lt=days.end), paid)


def journal_sheet(invoices: QuerySet[Invoice], payments: QuerySet[Payment], name: str = "journal") -> Sheet:
    accounts = account_codes()
    return Sheet(name, COLUMNS, merge(_sales(invoices, accounts), _receipts(payments, accounts), key=itemgetter(0)))


def _sales(invoices: QuerySet[Invoice], accounts: dict[str, str]) -> Iterator[Row]:
    for invoice in invoices.order_by("issued_on", "sequence").iterator():
        heading = invoice.issued_on, invoice.network_id, invoice.number, invoice.number, invoice.shipper_id
        yield from _post(heading, accounts["debtors"], "", f"Debtors: {invoice.buyer['name']}", invoice.gross_pence)
        for total in invoice.totals:
            account = accounts.get(total["code"], accounts["revenue"])
            yield from _post(heading, account, total["code"], total["name"], -total["net_pence"])
        yield from _post(heading, accounts["vat"], "", "Output VAT", -invoice.vat_pence)


def _receipts(payments: QuerySet[Payment], accounts: dict[str, str]) -> Iterator[Row]:
    for payment in payments.select_related("invoice").order_by("paid_on", "pk").iterator():
        invoice = payment.invoice
        heading = payment.paid_on, invoice.network_id, invoice.number, payment.reference, invoice.shipper_id
        yield from _post(heading, accounts["bank"], "", f"Bank: {payment.noun}", payment.amount_pence)
        yield from _post(heading, accounts["debtors"], "", f"Debtors: {invoice.buyer['name']}", -payment.amount_pence)


def _post(heading: Row, account: str, code: str, description: str, debit_pence: int) -> Iterator[Row]:
    """Ledgers take no negative amounts: a negative debit is a credit."""
    if debit_pence:
        yield *heading, account, code, description, pounds(max(debit_pence, 0)), pounds(max(-debit_pence, 0))
