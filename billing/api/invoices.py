"""Issued invoices and their documents."""

from typing import Any

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from billing.models import Invoice, Run
from billing.rules.accounts.debts import STATUSES
from billing.services.accounts.accounts import debts
from billing.services.documents.invoices import invoice_document
from common.api import fields, filters
from common.downloads import CONTENT_TYPES, download
from register.api.views import DetailView, ListView, RowsView, ShipperView
from register.services.access.visibility import ShipperScope


def invoices_of(sight: ShipperScope) -> QuerySet[Invoice]:
    return sight.own(Invoice.objects.issued().with_paid(sight.as_of))


class InvoiceLinksSerializer(serializers.Serializer):
    lines = fields.Link("api:invoice-lines", "number")
    pdf = fields.Link("api:invoice-pdf", "number")
    csv = fields.Link("api:invoice-csv", "number")
    xlsx = fields.Link("api:invoice-xlsx", "number")


class InvoiceTotalSerializer(serializers.Serializer):
    code = serializers.CharField()
    name = serializers.CharField()
    lines = serializers.IntegerField()
    net = fields.Money(source="net_pence")
    vat_rate = fields.Exact(help_text="A fraction: 0.2 is 20%.")
    vat = fields.Money(source="vat_pence")


class InvoiceSerializer(serializers.Serializer):
    """One whose gross is negative is a credit note."""

    number = serializers.CharField()
    type = serializers.ChoiceField(Run.Type.values, source="run.type")
    billing_month = fields.Month(source="run.month")
    shipper = serializers.CharField(source="shipper_id")
    network = serializers.CharField(source="network_id")
    issued_on = serializers.DateField()
    due_on = serializers.DateField()
    net = fields.Money(source="net_pence")
    vat = fields.Money(source="vat_pence")
    gross = fields.Money(source="gross_pence")
    paid = fields.Money(source="debt.paid_pence")
    withheld = fields.Money(
        source="debt.withheld_pence", help_text="What is under a query raised by the due date, with its VAT."
    )
    balance = fields.Money(source="debt.balance_pence", help_text="Gross, less paid.")
    status = serializers.ChoiceField(STATUSES, source="debt.status")
    totals = InvoiceTotalSerializer(many=True)
    seller = fields.Details()
    buyer = fields.Details()
    links = InvoiceLinksSerializer(source="*")


class InvoiceRows(RowsView):
    model = Invoice
    serializer_class = InvoiceSerializer

    def rows(self) -> QuerySet[Invoice]:
        return invoices_of(self.shipper_scope).select_related("run")

    def prepare(self, rows: list[Any]) -> None:
        for invoice, debt in debts(rows, self.as_of):
            vars(invoice)["debt"] = debt


class InvoiceFilters(filters.Filters):
    dated_by = "issued_on"
    type = filters.OneOf(Run.Type.values, field_name="run__type")
    billing_month = filters.Month("run__month")
    network = filters.Text(lookup_expr="code__iexact")


class Invoices(InvoiceRows, ListView):
    """List issued invoices, in the order of their numbers."""

    filterset_class = InvoiceFilters
    ordering = ("sequence",)
    orderings = {"number": ordering, "-number": ("-sequence",)}


class OneInvoice(InvoiceRows, DetailView):
    """Get an invoice."""


class Download(ShipperView):
    format = ""

    def get(self, request: Request, number: str) -> StreamingHttpResponse:
        invoice = self.shipper_scope.one(invoices_of(self.shipper_scope), number=number)
        return download(invoice_document(invoice, self.format))


def download_view(format: str, summary: str) -> Any:
    media_type = CONTENT_TYPES[format].partition(";")[0]
    view = type(f"Invoice{format.title()}", (Download,), {"format": format, "__doc__": summary})
    described: Any = extend_schema(responses={(200, media_type): OpenApiTypes.BINARY})(view)
    return described.as_view()
