"""What was reconciled for a shipper."""

from django.db.models import QuerySet
from rest_framework import serializers

from billing.models.reconciliations import Reconciliation
from common.api import fields, filters
from register.api.views import ListView, SiteFilter
from settlement.rules.reconciliation.reconciliation import FORMS

SO_FAR = "In the gas month, on your days that have been measured so far."


class ReconciliationSerializer(fields.Spanned):
    id = serializers.IntegerField()
    billing_month = fields.Month(source="run.month")
    gas_month = fields.Month(source="month")
    mprn = serializers.CharField(source="site_id", allow_null=True, help_text="Null for an LDZ measurement error.")
    ldz = serializers.CharField(source="ldz_id")
    form = serializers.ChoiceField(list(FORMS))
    event = serializers.CharField(help_text="Give it to `lines/`, with the `mprn`, for the lines and their workings.")
    kwh = serializers.IntegerField(help_text="The change that this run billed.")
    energy_amount = fields.Money(source="energy_pence", help_text="GRE.")
    commodity_amount = fields.Money(source="commodity_pence", help_text="ZRE, before VAT.")
    metered_kwh = serializers.IntegerField(help_text=SO_FAR)
    allocated_kwh = serializers.IntegerField(help_text=SO_FAR)
    drift_kwh = serializers.IntegerField(help_text="The gas month's part of what check reads have found.")
    daily_kwh = serializers.ListField(
        child=serializers.IntegerField(), help_text="Reconciled so far, on each day of the gas month."
    )


class ReconciliationFilters(filters.Filters):
    mprn = SiteFilter()
    ldz = filters.Text("ldz__code", "iexact")
    billing_month = filters.Month("run__month")
    gas_month = filters.Month("month")

    @classmethod
    def get_filters(cls) -> dict[str, object]:
        # As an attribute, it would hide the filter set's own `form`.
        return {**super().get_filters(), "form": filters.OneOf(FORMS, field_name="form")}


class Reconciliations(ListView):
    """List your reconciliations on issued invoices: one for each run, meter point and gas month."""

    model = Reconciliation
    serializer_class = ReconciliationSerializer
    filterset_class = ReconciliationFilters

    def rows(self) -> QuerySet[Reconciliation]:
        return self.shipper_scope.own(Reconciliation.objects.issued().select_related("run"))
