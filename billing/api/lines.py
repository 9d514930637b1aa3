"""The lines of issued invoices."""

from typing import Any

from django.db.models import F, QuerySet
from rest_framework import serializers

from billing.api.invoices import invoices_of
from billing.models import Line
from billing.models.queries import Query
from billing.rules.runs.entries import CHARGE_NAMES
from common.api import fields, filters
from register.api.views import DetailView, ListView, RowsView, SiteFilter
from register.api.workings import Working
from register.services.access.visibility import ShipperScope
from tariffs.api.views import Rate


def lines_of(sight: ShipperScope) -> QuerySet[Line]:
    return sight.own(Line.objects.issued(), "invoice__shipper")


class LineSerializer(fields.Spanned):
    id = serializers.IntegerField()
    invoice = serializers.CharField(source="number")
    mprn = serializers.CharField(source="site_id", allow_null=True)
    code = serializers.CharField()
    name = serializers.CharField(source="charge_name")
    kwh = serializers.IntegerField(allow_null=True)
    rate = Rate(allow_null=True, help_text="Pence.")
    amount = fields.Money(source="amount_pence", help_text="Before VAT.")
    event = serializers.CharField(
        help_text="Such as `ratchet:2025-12-20` or `uig:EA:2025-12`. Blank for capacity and commodity."
    )
    amends = serializers.IntegerField(source="original_id", allow_null=True, help_text="The line that it corrects.")
    queries = serializers.ListField(
        source="own_queries", child=serializers.CharField(), help_text="Those of your queries that led to it."
    )
    working = Working(source="site_and_working")


class LineRows(RowsView):
    model = Line
    serializer_class = LineSerializer

    def rows(self) -> QuerySet[Line]:
        return lines_of(self.shipper_scope).annotate(number=F("invoice__number"))

    def prepare(self, rows: list[Any]) -> None:
        self.note_tenures(row.site_id for row in rows)
        # After a change of shipper, one shipper's query can amend the other's line.
        own = set(self.shipper_scope.own(Query.objects.all()).values_list("reference", flat=True))
        for row in rows:
            row.own_queries = [reference for reference in row.reference.split(", ") if reference in own]
            row.site_and_working = row.site_id, row.explanation()


class LineFilters(filters.Filters):
    mprn = SiteFilter()
    code = filters.OneOf(CHARGE_NAMES)
    event = filters.Text(help_text="Such as `ratchet:2025-12-20`.")


class InvoiceLines(LineRows, ListView):
    """List an invoice's lines, each with its working."""

    filterset_class = LineFilters

    def rows(self) -> QuerySet[Line]:
        return super().rows().filter(invoice=self.shipper_scope.one(invoices_of(self.shipper_scope), **self.kwargs))


class AllLineFilters(LineFilters):
    billing_month = filters.Month("invoice__run__month")


class Lines(LineRows, ListView):
    """List lines across invoices, in the order of issue.

    With `mprn`, this is all that a site has been billed.
    """

    filterset_class = AllLineFilters
    ordering = ("invoice__sequence", "id")

    def nearest(self, rows: QuerySet[Line], after: list[Any] | None, wanted: int) -> QuerySet[Line]:
        """Most pages lie within one invoice, whose lines an index has in order."""
        later = invoices_of(self.shipper_scope).filter(sequence__gte=after[0] if after else 0).order_by("sequence")
        for invoice, sequence in later.values_list("pk", "sequence")[:1]:
            within = rows.filter(invoice=invoice, invoice__sequence=sequence)
            if within.order_by("pk").values_list("pk")[wanted - 1 : wanted]:
                return within
        return rows


class OneLine(LineRows, DetailView):
    """Get a line."""
