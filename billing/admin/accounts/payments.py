"""Payments, recorded one by one or from a file."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from billing.admin.lists import amount, party_filters
from billing.models import Payment
from billing.resources.payments import PAYMENTS
from common.backoffice import FINANCE, Menu, link, url_of
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import month_filter
from common.text import show_day, show_pounds


@admin.register(Payment)
class PaymentAdmin(FactAdmin):
    kind = PAYMENTS
    editors = (FINANCE,)
    menu = Menu("Finance", "Payments", "payments", 10)
    list_display = ("reference", "paid_on", "shipper", "for_invoice", "paid")
    list_filter = (
        month_filter("paid_on", lambda: Payment.objects.dates("paid_on", "month", "DESC")),
        *party_filters("invoice"),
    )
    list_select_related = ("invoice",)
    search_fields = ("reference", "invoice__number")
    search_help_text = "Bank reference or invoice number"
    ordering = ("-paid_on", "-pk")

    @admin.display(description="Shipper", ordering="invoice__shipper_id")
    def shipper(self, payment: Payment) -> str:
        return payment.invoice.shipper_id

    @admin.display(description="Invoice", ordering="invoice_id")
    def for_invoice(self, payment: Payment) -> str:
        return link(payment.invoice)

    @admin.display(description="Amount", ordering="amount")
    def paid(self, payment: Payment) -> str:
        return amount(payment.amount_pence)

    def url_after(self, payment: Payment) -> str:
        return url_of(payment.invoice)

    def page_context(self, request: HttpRequest, payment: Payment) -> dict[str, Any]:
        values = {
            "Bank reference": payment.reference,
            "Invoice": link(payment.invoice),
            "Shipper": payment.invoice.shipper_id,
            "Paid on": show_day(payment.paid_on),
            "Amount": show_pounds(payment.amount_pence),
        }
        return super().page_context(request, payment) | {"values": values.items()}
