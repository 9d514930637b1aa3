"""A shipper's held changes, and what has come of them."""

from django.db.models import QuerySet
from rest_framework import serializers

from common.api import fields, filters
from register.api.views import DetailView, ListView, RowsView, SiteFilter
from settlement.models.held import HeldChange


class HeldRowSerializer(serializers.Serializer):
    row = serializers.IntegerField(help_text="In the batch that brought it.")
    day = serializers.DateField(help_text="The gas day, or the date of the read.")
    before = serializers.IntegerField(allow_null=True, help_text="The kWh or index that was stored when it was held.")
    after = serializers.IntegerField(source="value", help_text="The kWh or index that you sent.")
    superseded = serializers.BooleanField(help_text="Something later was sent for its day, so it cannot be accepted.")


class HeldChangeSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = fields.Link("api:held-change", "id")
    mprn = serializers.CharField(source="site_id")
    kind = serializers.CharField(help_text="`quantities` or `reads`.")
    cause = serializers.CharField(help_text="`late` or `breaker`.")
    explanation = serializers.CharField()
    first_day = serializers.DateField(help_text="The first gas day that it would change.")
    last_day = serializers.DateField()
    held_on = serializers.DateField()
    state = serializers.CharField(help_text="`undecided`; then `accepted`, `rejected`, `superseded` or `withdrawn`.")
    decided_on = serializers.DateField(allow_null=True)
    reason = serializers.CharField(allow_blank=True, help_text="For the decision.")
    rows = HeldRowSerializer(many=True)


class HeldChangeFilters(filters.Filters):
    dated_by = "first_day"
    mprn = SiteFilter()
    state = filters.OneOf(HeldChange.State.values)


class HeldChangeRows(RowsView):
    model = HeldChange
    serializer_class = HeldChangeSerializer

    def rows(self) -> QuerySet[HeldChange]:
        return self.shipper_scope.own(HeldChange.objects.prefetch_related("rows"))


class HeldChanges(HeldChangeRows, ListView):
    """List the quantities and reads that you sent and that were held for the operator, oldest first."""

    filterset_class = HeldChangeFilters


class OneHeldChange(HeldChangeRows, DetailView):
    """Get a held change, and what has come of it."""
