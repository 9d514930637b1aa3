"""A shipper's supply points."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from register.api.views import ListView, ShipperView, SiteFilter
from register.models import Registration
from register.models.sites import PointKind, Sector
from register.services.sites import portfolio

CLASSES = (1, 2, 3, 4)


class SupplyPointSerializer(serializers.Serializer):
    """A site as it stands today, or as it stood on the last day that you held it."""

    mprn = serializers.CharField(source="site_id")
    name = serializers.CharField()
    postcode = serializers.CharField()
    shipper = serializers.CharField(source="shipper_id")
    held = serializers.BooleanField(help_text="Whether you hold it today.")
    held_from = serializers.DateField(source="spell.start")
    held_to = fields.LastDay(source="spell.end", allow_null=True)
    as_at = serializers.DateField(help_text="The day that these values are for.")
    exit_zone = serializers.CharField(source="exit_zone_id")
    ldz = serializers.CharField(source="ldz_id")
    network = serializers.CharField(source="network_id")
    product_class = serializers.IntegerField(source="product_class_id")
    kind = serializers.ChoiceField(PointKind.choices)
    sector = serializers.ChoiceField(Sector.choices)
    euc = serializers.CharField()
    aq = serializers.IntegerField()
    soq = serializers.IntegerField(allow_null=True, help_text="For Classes 3 and 4, the fixed SOQ.")
    charged_soq = serializers.IntegerField(allow_null=True, help_text="What the Capacity invoice bills.")
    cap = serializers.IntegerField(allow_null=True, help_text="The provisional maximum, where there is one.")
    shq = serializers.IntegerField(allow_null=True)
    seasonal_from = serializers.DateField(allow_null=True)
    seasonal_to = serializers.DateField(allow_null=True)


class SoqPeriodSerializer(fields.Spanned):
    soq = serializers.IntegerField()
    charged_soq = serializers.IntegerField()
    cap = serializers.IntegerField(allow_null=True)
    shq = serializers.IntegerField()


class RegistrationSerializer(fields.Spanned):
    product_class = serializers.IntegerField(source="product_class_id")
    exit_zone = serializers.CharField(source="exit_zone_id")
    aq = serializers.IntegerField()
    euc = serializers.CharField()


class SupplyPointDetailSerializer(SupplyPointSerializer):
    soq_history = SoqPeriodSerializer(many=True, help_text="For your own days as Class 1 or 2, past and to come.")
    registrations = RegistrationSerializer(many=True)


class SupplyPointFilters(filters.Filters):
    mprn = SiteFilter()
    held = filters.Flag(method="by_held", help_text="True for the sites that you hold today; false for former ones.")
    product_class = filters.OneOf(CLASSES)
    kind = filters.OneOf(PointKind.values)
    exit_zone = filters.Text(lookup_expr="code__iexact")
    ldz = filters.Text(lookup_expr="code__iexact")
    network = filters.Text(lookup_expr="code__iexact")
    name = filters.Text(lookup_expr="icontains", help_text="Any part of the name.")
    postcode = filters.Text(lookup_expr="istartswith", help_text="The start of the postcode.")

    def by_held(self, rows: QuerySet[Registration], name: str, held: bool) -> QuerySet[Registration]:
        return rows.filter(**{"end__gt" if held else "end__lte": self.view.shipper_scope.gas_day})


class SupplyPoints(ListView):
    """List the sites that you hold or have held.

    In the order of their MPRNs.
    """

    model = Registration
    serializer_class = SupplyPointSerializer
    filterset_class = SupplyPointFilters
    ordering = ("site__mprn",)

    def rows(self) -> QuerySet[Registration]:
        return self.shipper_scope.sites()

    def prepare(self, rows: list[Any]) -> None:
        portfolio.describe(rows, self.shipper_scope)


class SupplyPoint(ShipperView):
    """Get a site, with its SOQ history."""

    serializer_class = SupplyPointDetailSerializer

    @extend_schema(responses=SupplyPointDetailSerializer)
    def get(self, request: Request, mprn: str) -> Response:
        return self.answer(portfolio.with_history(mprn, self.shipper_scope))
