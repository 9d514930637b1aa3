"""Invoices: the status of each, its documents, and its payments."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.safestring import SafeString

from billing.admin.documents.sections import invoice_button, invoice_section
from billing.admin.lists import READERS, amount, party_filters, run_filters, visible_invoices
from billing.models import Invoice
from billing.rules.accounts import debts
from billing.rules.accounts.terms import sequence_in
from billing.services.accounts import accounts
from billing.services.documents.invoices import invoice_document
from billing.services.documents.sheets import invoice_sheet
from billing.services.runs.issuing import parties
from common.backoffice import FINANCE, Item, Menu, Panel, badge, finder, may_act, panel, url_of, view
from common.backoffice.buttons import Button, as_actions
from common.backoffice.exporting import DownloadingAdmin
from common.backoffice.lists import choice_filter
from common.clock import today
from common.downloads import download
from common.export import Sheet
from common.money import pounds
from common.text import count_of, show_pounds

LINES_SHOWN = 15
_SETTLED = "settled"
_FILTERED = (debts.OVERDUE, debts.DUE, debts.WITHHELD, debts.OVERPAID, debts.REFUND_DUE, _SETTLED)
_TONES = {debts.PAID: "good", debts.REFUNDED: "good", debts.OVERDUE: "bad", debts.DUE: "info"}


def status_badge(debt: debts.Debt | None) -> SafeString:
    if debt is None:
        return badge("Draft")
    words = f"{count_of(debt.days_late, 'day')} overdue" if debt.overdue_pence else debt.status.capitalize()
    return badge(words, _TONES.get(debt.status, "warn"))


def _with_status(invoices: Any, status: str) -> QuerySet[Invoice]:
    if status == _SETTLED:
        return invoices.issued().filter(paid_pence=F("net_pence") + F("vat_pence"))
    found = [
        invoice.pk
        for invoice, debt in accounts.open_items(Invoice.objects.all(), today())
        if debt.status == status or (status == debts.WITHHELD and debt.withheld_pence)
    ]
    return invoices.filter(pk__in=found)


@admin.register(Invoice)
class InvoiceAdmin(DownloadingAdmin):
    viewers = READERS
    menu = Menu("Billing", "Invoices", "receipt_long", 20)
    page_template = "billing/invoice.html"
    list_display = ("name", "payer", "billed", "due_on", "gross", "paid", "balance", "status")
    list_filter = (
        choice_filter("status", "status", lambda: [(one, one.capitalize()) for one in _FILTERED], _with_status),
        *run_filters("run"),
        *party_filters(),
    )
    search_fields = ("number", "shipper__code__iexact", "shipper__name")
    search_help_text = "Number or shipper"
    ordering = (F("sequence").desc(nulls_first=True), "pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invoice]:
        return visible_invoices(request).select_related("run").with_paid(today())

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        for invoice, debt in accounts.debts(changelist.result_list, today()):
            vars(invoice)["debt"] = debt
        return changelist

    def sheet(self, found: QuerySet[Invoice]) -> Sheet:
        return invoice_sheet(found)

    @admin.display(description="Number", ordering="sequence")
    def name(self, invoice: Invoice) -> str:
        return invoice.number or "Draft"

    @admin.display(description="Shipper", ordering="shipper_id")
    def payer(self, invoice: Invoice) -> str:
        return f"{invoice.shipper_id} in {invoice.network_id}"

    @admin.display(description="For", ordering="run__month")
    def billed(self, invoice: Invoice) -> str:
        return f"{invoice.run.get_type_display()}, {invoice.run.month:%b %Y}"

    @admin.display(description="With VAT", ordering=F("net_pence") + F("vat_pence"))
    def gross(self, invoice: Invoice) -> str:
        return amount(invoice.gross_pence)

    @admin.display(description="Paid", ordering="paid_pence")
    def paid(self, invoice: Invoice) -> str:
        return amount(invoice.paid_pence or None)

    @admin.display(description="Balance", ordering=F("net_pence") + F("vat_pence") - F("paid_pence"))
    def balance(self, invoice: Invoice) -> str:
        return amount(invoice.gross_pence - invoice.paid_pence or None if invoice.number else None)

    @admin.display(description="Status")
    def status(self, invoice: Invoice) -> str:
        return status_badge(vars(invoice).get("debt"))

    def page_context(self, request: HttpRequest, invoice: Invoice) -> dict[str, Any]:
        as_of = today()
        debt = dict(accounts.debts([invoice], as_of)).get(invoice)
        paying = [_pay_button(invoice, debt, as_of)] if debt and may_act(request.user, [FINANCE]) else []
        visible = visible_invoices(request).select_related("run")
        amended = visible.in_bulk([one["invoice"] for one in invoice.amends if one["invoice"]], field_name="number")
        later = visible.filter(shipper=invoice.shipper_id, network=invoice.network_id, pk__gt=invoice.pk)
        return {
            "buttons": self.buttons(request, invoice) + as_actions(paying),
            "invoice": invoice,
            "debt": debt,
            "status": status_badge(debt),
            "parties": zip(("From", "To"), parties(invoice), strict=True),
            "totals": [(total, Decimal(total["vat_rate"])) for total in invoice.totals],
            "payments": invoice.payments.order_by("paid_on", "pk"),
            "line_count": sum(total["lines"] for total in invoice.totals),
            "lines": invoice.lines.defer("working").order_by("pk")[:LINES_SHOWN],
            "amends": [{**one, "found": amended.get(one["invoice"])} for one in invoice.amends],
            "amended_by": [
                (other, one["net_pence"])
                for other in later.exclude(amends=[]).order_by("pk")
                for one in other.amends
                if invoice.number and one["invoice"] == invoice.number
            ],
            "more_buttons": invoice_button.render(request, invoice),
            "sections": invoice_section.render(request, invoice),
        }

    @view("PDF", icon="picture_as_pdf")
    def pdf(self, request: HttpRequest, invoice: Invoice) -> HttpResponseBase:
        return download(invoice_document(invoice, "pdf"))

    @view("Lines as CSV", icon="download")
    def csv(self, request: HttpRequest, invoice: Invoice) -> HttpResponseBase:
        return download(invoice_document(invoice, "csv"))

    @view("Lines as XLSX", icon="download")
    def xlsx(self, request: HttpRequest, invoice: Invoice) -> HttpResponseBase:
        return download(invoice_document(invoice, "xlsx"))


def _pay_button(invoice: Invoice, debt: debts.Debt, as_of: date) -> Button:
    """The form opens with what would settle the invoice, leaving out what is withheld."""
    pence = debt.payable_pence or debt.balance_pence
    filled = urlencode({"invoice": str(invoice), "paid_on": as_of.isoformat(), "amount": str(pounds(pence) or "")})
    label = "Record a refund" if pence < 0 or invoice.gross_pence < 0 else "Record a payment"
    return Button(label, f"{reverse('admin:billing_payment_add')}?{filled}", "payments")


@panel(READERS, order=60)
def overdue_invoices(request: HttpRequest, as_of: date) -> Panel:
    items = [
        Item(
            f"{invoice} · {invoice.shipper_id}",
            url_of(invoice),
            f"{show_pounds(debt.overdue_pence)} of {show_pounds(debt.gross_pence)}",
            count_of(debt.days_late, "day"),
            "bad",
        )
        for invoice, debt in accounts.open_items(Invoice.objects.filter(due_on__lt=as_of), as_of)
        if debt.overdue_pence
    ]
    return Panel("Overdue invoices", len(items), items, f"{reverse('admin:billing_invoice_changelist')}?status=overdue")


@finder(READERS, order=20)
def find_invoices(request: HttpRequest, text: str) -> list[Item]:
    """By its number, or by the bank reference of a payment."""
    sought = Q(sequence=sequence_in(text) or 0) | Q(payments__reference=text.upper())
    return [
        Item(
            f"{one.noun.capitalize()} {one}", url_of(one), f"{one.shipper_id}, {one.run}", show_pounds(one.gross_pence)
        )
        for one in Invoice.objects.filter(sought).select_related("run").distinct().order_by("sequence")[:20]
    ]
