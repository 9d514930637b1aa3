"""A shipper's sites that are near their SOQ or cap."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from common.api.paging import MOST_PAGE_ROWS
from ratchets.rules.replay.regimes import Treatment
from register.api.views import ListView, SiteFilter
from register.models import Registration
from reporting.services.adviser import early_warning as service


class HighDaySerializer(serializers.Serializer):
    kwh = serializers.IntegerField()
    treatment = serializers.ChoiceField(
        [treatment.value for treatment in Treatment], allow_null=True, help_text="Null if it would be no ratchet."
    )
    note = serializers.CharField(source="words")
    is_breach = serializers.BooleanField()
    soq_after = serializers.IntegerField()
    charge = fields.Money(
        source="charge_pence", allow_null=True, help_text="What it adds to your charges. Null with no tariff."
    )
    charges = serializers.DictField(child=fields.Money(), help_text="The same, by code.")
    added_capacity = fields.Money(source="capacity_pence", allow_null=True, help_text="A year of the raised SOQ.")


class EarlyWarningSerializer(serializers.Serializer):
    mprn = serializers.CharField(source="site_id")
    name = serializers.CharField()
    near = serializers.CharField(source="seen.level", help_text="`soq`, or `cap` if it is near that too.")
    peak_kwh = serializers.IntegerField(source="peak", help_text="The highest actual of the last seven gas days.")
    peak_day = serializers.DateField()
    peak_percent = fields.Exact(1, source="seen.percent", help_text="Of the SOQ.")
    soq = serializers.IntegerField(help_text="Tomorrow's.")
    headroom = serializers.IntegerField(source="seen.headroom")
    cap = serializers.IntegerField(allow_null=True)
    cap_headroom = serializers.IntegerField(source="seen.cap_headroom", allow_null=True)
    ratchet = HighDaySerializer(source="seen.ratchet", help_text="A day above the SOQ tomorrow.")
    above_cap = HighDaySerializer(source="seen.above_cap", allow_null=True, help_text="A day above the cap tomorrow.")


def _percent(limits: tuple[int, int], default: int, words: str) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=limits[0], max_value=limits[1], default=default, help_text=words)


class WatchSerializer(serializers.Serializer):
    near = _percent(service.NEAR_PERCENTS, service.NEAR_PERCENT, "The percentage of the SOQ that counts as near.")
    over = _percent(service.OVER_PERCENTS, service.OVER_PERCENT, "The day that is priced is this percentage above.")


class EarlyWarningFilters(filters.Filters):
    mprn = SiteFilter()


class EarlyWarnings(ListView):
    """List your sites that are near their SOQ or cap, with what a ratchet tomorrow would cost.

    The nearest come first. A quantity that arrives between two pages can move a site; `order=mprn` stands still.
    """

    model = Registration
    serializer_class = EarlyWarningSerializer
    filterset_class = EarlyWarningFilters
    query_class: Any = WatchSerializer
    ordering = service.NEAREST_FIRST
    orderings = {"mprn": ("site__mprn",)}

    @extend_schema(parameters=[WatchSerializer])
    def get(self, request: Request, **path: Any) -> Response:
        return super().get(request)

    @property
    def watch(self) -> service.WarningLevels:
        return service.WarningLevels(self.as_of, **self.query)

    def rows(self) -> QuerySet[Any]:
        return service.near_sites(self.watch, sight=self.shipper_scope)

    def prepare(self, rows: list[Any]) -> None:
        for near in service.priced(rows, self.watch, MOST_PAGE_ROWS, self.shipper_scope):
            near.site.seen = near

    def parameter_names(self) -> Any:
        return [*super().parameter_names(), *WatchSerializer().fields]
