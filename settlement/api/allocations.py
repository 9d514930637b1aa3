"""A shipper's gas in each LDZ: as allocated, as forecast the day before, and its share of what was unidentified."""

from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery, Sum
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from common.api import fields, filters
from register.api.views import ListView
from settlement.models.allocations import Allocation
from settlement.models.nominations import ForecastAllocation, NominationRun
from settlement.rules.allocation.demand import as_decimal

STATUSES = ("provisional", "closed")
STATUS_HELP = "A provisional day can change until it closes out, after D+5."


class SiteGroupSerializer(serializers.Serializer):
    product_class = serializers.IntegerField()
    euc = serializers.CharField()
    sites = serializers.IntegerField()
    aq = serializers.IntegerField(allow_null=True, help_text="The sites' total. Null for DM sites.")
    factor = fields.Exact(allow_null=True, help_text="ALP × max(0.01, 1 + DAF × WCF). Null for DM sites.")
    kwh = fields.Exact(help_text="Metered, or AQ ÷ 365 × the factor, to six places.")
    uig_weight = fields.Exact()


class LdzShareSerializer(serializers.Serializer):
    gas_day = serializers.DateField(source="day.gas_day")
    ldz = serializers.CharField(source="day.ldz_id")
    dm_kwh = serializers.IntegerField()
    ndm_kwh = serializers.IntegerField(help_text="Your groups' total, rounded once.")
    uig_kwh = serializers.IntegerField(help_text="Your share of unidentified gas, which may be negative.")
    total_kwh = serializers.IntegerField()
    groups = serializers.SerializerMethodField()

    @extend_schema_field(SiteGroupSerializer(many=True))
    def get_groups(self, share: Allocation | ForecastAllocation) -> Any:
        factors = share.day.factors()
        groups = [
            {
                **group._asdict(),
                "aq": None if group.is_dm else group.aq,
                "factor": None if group.is_dm else as_decimal(factors[group.euc], 12),
                "kwh": as_decimal(group.energy(factors), 6),
                "uig_weight": group.weight,
            }
            for group in share.groups()
        ]
        return SiteGroupSerializer(groups, many=True).data


class AllocationSerializer(LdzShareSerializer):
    estimated_kwh = serializers.IntegerField(help_text="The part of `dm_kwh` that is a D−7 estimate.")
    status = serializers.ChoiceField(STATUSES, source="day.status", help_text=STATUS_HELP)


class ForecastSerializer(LdzShareSerializer):
    scheduled_kwh = serializers.IntegerField(help_text="The part of `dm_kwh` that you nominated. The rest is D−7.")
    stage = serializers.ChoiceField(NominationRun.Stage.values, source="day.stage")


class UigSerializer(serializers.Serializer):
    gas_day = serializers.DateField(source="day.gas_day")
    ldz = serializers.CharField(source="day.ldz_id")
    ldz_uig_kwh = serializers.IntegerField(source="day.uig_kwh", help_text="Throughput less shrinkage, DM and NDM.")
    weighted_kwh = fields.Exact(help_text="Your DM and NDM kWh, weighted by class and EUC band.")
    ldz_weighted_kwh = fields.Exact(help_text="The same for every shipper together.")
    uig_kwh = serializers.IntegerField(help_text="Your share, in whole kWh by largest remainder.")
    status = serializers.ChoiceField(STATUSES, source="day.status", help_text=STATUS_HELP)


class LdzFilters(filters.Filters):
    ldz = filters.Text("day__ldz__code", "iexact")

    @classmethod
    def get_filters(cls) -> dict[str, Any]:
        return {
            **super().get_filters(),
            "from": filters.Day("day__gas_day", "gte", help_text="The earliest `gas_day`."),
            "to": filters.Day("day__gas_day", "lte", help_text="The latest `gas_day`."),
        }


class AllocationFilters(LdzFilters):
    status = filters.OneOf(STATUSES, method="by_status")

    def by_status(self, rows: QuerySet[Allocation], name: str, status: str) -> QuerySet[Allocation]:
        return rows.filter(day__closed_on__isnull=status == "provisional")


class ForecastFilters(LdzFilters):
    stage = filters.OneOf(NominationRun.Stage.values, field_name="day__stage")


class Shares(ListView):
    ordering = ("day__gas_day", "day__ldz__code", "id")
    orderings = {"gas_day": ordering, "-gas_day": tuple(f"-{name}" for name in ordering)}

    def rows(self) -> QuerySet[Any]:
        return self.shipper_scope.own(self.model.objects.select_related("day"))


class Allocations(Shares):
    """List your allocations, for each LDZ and gas day."""

    model = Allocation
    serializer_class = AllocationSerializer
    filterset_class = AllocationFilters


class Uig(Allocations):
    """List your shares of unidentified gas, with what each is a share of."""

    serializer_class = UigSerializer

    def rows(self) -> QuerySet[Any]:
        everyone = Allocation.objects.filter(day=OuterRef("day")).values("day").annotate(total=Sum("weighted_kwh"))
        return super().rows().annotate(ldz_weighted_kwh=Subquery(everyone.values("total")))


class Forecasts(Shares):
    """List your part of each day-ahead run: DM nominations, NDM forecast and forecast UIG."""

    model = ForecastAllocation
    serializer_class = ForecastSerializer
    filterset_class = ForecastFilters
