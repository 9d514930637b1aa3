"""The tariffs, which every shipper may read."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from common.api import fields, filters
from register.api.views import ListView
from tariffs.models import Tariff
from tariffs.rules.rates import BANDS, CHARGE_NAMES, RATE_PLACES, as_pence


class Rate(fields.Exact):
    """Ten-thousandths of a penny, shown as pence."""

    def to_representation(self, value: Any) -> str:
        return str(as_pence(value))


class TariffSerializer(serializers.Serializer):
    """The rate is max(minimum, pence × SOQ^exponent), rounded half up to four places."""

    effective_from = serializers.DateField()
    effective_to = serializers.DateField()
    network = serializers.CharField(source="network_id")
    exit_zone = serializers.CharField(source="exit_zone_id", allow_null=True)
    code = serializers.CharField()
    band = serializers.CharField(help_text="Blank for every band.")
    monthly_read = serializers.BooleanField(allow_null=True)
    pence = fields.Exact(RATE_PLACES)
    exponent = fields.Exact(allow_null=True)
    minimum = fields.Exact(RATE_PLACES, allow_null=True)
    formula = serializers.CharField(source="formula.text")


class TariffFilters(filters.Filters):
    on = filters.Day(method="in_force", help_text="Those in force on this day.")
    network = filters.Text(lookup_expr="code__iexact")
    exit_zone = filters.Text(lookup_expr="code__iexact", help_text="The rates that are set by zone, which is ECN.")
    code = filters.OneOf(CHARGE_NAMES)
    band = filters.OneOf(BANDS)

    def in_force(self, rows: QuerySet[Tariff], name: str, day: date) -> QuerySet[Tariff]:
        return rows.filter(effective_from__lte=day, effective_to__gte=day)


class Tariffs(ListView):
    """List the tariffs, the earliest first."""

    model = Tariff
    serializer_class = TariffSerializer
    filterset_class = TariffFilters
    ordering = ("effective_from", "id")

    def rows(self) -> QuerySet[Tariff]:
        return Tariff.objects.all()
