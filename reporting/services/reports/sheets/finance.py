"""The reports of what is owed, what was paid, and what goes into the general ledger."""

from datetime import date

from billing.models import Invoice, Payment
from billing.models.invoices import InvoiceQuerySet
from billing.rules.accounts.debts import BANDS
from billing.services.accounts import accounts
from billing.services.accounts.journal import journal_for
from billing.services.documents.sheets import payment_sheet
from common.calendar import month_of
from common.export import Sheet
from common.periods import Period
from common.roles import FINANCE
from reporting.services.reports.reports import Filters, Report, register
from reporting.services.reports.results import Show, Table

_PARTIES = ("shipper", "network")


def _invoices(filters: Filters) -> InvoiceQuerySet:
    return Invoice.objects.issued().filter(**filters.lookups(shipper="shipper", network="network", invoice="number"))


def _days(filters: Filters) -> Period:
    """In these reports a month is that of the posting, as in the books, and not the month that was billed."""
    so_far = Period.inclusive(date.min, filters.as_of)
    return so_far & month_of(filters.month) if filters.month else so_far


def statement(filters: Filters) -> Sheet:
    as_of = min(filters.as_of, month_of(filters.month).last) if filters.month else filters.as_of
    return accounts.statement_sheet(_invoices(filters), as_of, filters.month)


def aged_debt(filters: Filters) -> Sheet:
    sheet = accounts.aged_debt_sheet(_invoices(filters), filters.as_of)
    shown = {column: Show(heading, "pounds") for column, heading in {**BANDS, "total": "Balance"}.items()}
    return Table(sheet.name, sheet.columns, sheet.rows, shown=shown, empty="Nothing is owed.")


def payments(filters: Filters) -> Sheet:
    days = _days(filters)
    return payment_sheet(
        Payment.objects.filter(invoice__in=_invoices(filters), paid_on__gte=days.start, paid_on__lt=days.end)
    )


def journal(filters: Filters) -> Sheet:
    return journal_for(_invoices(filters), _days(filters))


register(Report("statement", "Statements of account", ("month", *_PARTIES), statement, (FINANCE,)))
register(Report("aged-debt", "Aged debt", _PARTIES, aged_debt, (FINANCE,)))
register(Report("payments", "Payments received and refunded", ("month", *_PARTIES, "invoice"), payments, (FINANCE,)))
register(Report("journal", "Journal for the general ledger", ("month", *_PARTIES, "invoice"), journal, (FINANCE,)))
