"""A shipper's read performance, must reads and check reads."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from common.calendar import parse_month, previous_month
from common.errors import Refusal
from register.api.views import ListView, ShipperView, SiteFilter
from register.models import Registration
from settlement.models.safeguards import MustRead
from settlement.rules.safeguards import GROUPS
from settlement.services.safeguards import check_reads, performance


class PerformanceMonth(fields.Input):
    month = serializers.CharField(required=False, help_text="YYYY-MM. By default, last month.")

    def validate_month(self, text: str) -> Any:
        try:
            return parse_month(text)
        except Refusal as refusal:
            raise serializers.ValidationError("Give a month as YYYY-MM.") from refusal


class ClassPerformanceSerializer(serializers.Serializer):
    read_group = serializers.ChoiceField(list(GROUPS), source="group")
    span = serializers.CharField(help_text="The standard is for each `day`, `month` or `year`.")
    required = serializers.IntegerField(source="score.required")
    received = serializers.IntegerField(source="score.received")
    percent = fields.Exact(1, source="score.percent")
    target_percent = fields.Exact(1)
    met = serializers.BooleanField()
    days_missed = serializers.ListField(child=serializers.DateField(), help_text="For a daily standard.")
    provisional = serializers.BooleanField()


class ReadPerformanceSerializer(serializers.Serializer):
    month = fields.Month()
    classes = ClassPerformanceSerializer(many=True)


class MustReadSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    mprn = serializers.CharField(source="site_id")
    read_group = serializers.ChoiceField(list(GROUPS))
    state = serializers.ChoiceField(MustRead.State.values)
    due_on = serializers.DateField()
    raised_on = serializers.DateField()
    read_after = serializers.DateField(help_text="A read dated after this closes it.")
    closed_on = serializers.DateField(allow_null=True)


class CheckReadSerializer(serializers.Serializer):
    mprn = serializers.CharField(source="site_id")
    serial = serializers.CharField()
    due_on = serializers.DateField(help_text="The last day for its next check read.")
    state = serializers.ChoiceField(check_reads.STATES)


class MustReadFilters(filters.Filters):
    mprn = SiteFilter()
    state = filters.OneOf(MustRead.State.values)


class CheckReadFilters(filters.Filters):
    mprn = SiteFilter()
    state = filters.OneOf(check_reads.STATES)


class ReadPerformance(ShipperView):
    """Get your reads for a month, against the standard of each class."""

    serializer_class = ReadPerformanceSerializer
    query_class = PerformanceMonth

    @extend_schema(responses=ReadPerformanceSerializer)
    def get(self, request: Request) -> Response:
        month = self.query.get("month") or previous_month(self.as_of)
        return self.answer(
            {
                "month": month,
                "classes": performance.measure(month, self.shipper_scope.gas_day, self.shipper_scope.shipper),
            }
        )


class MustReads(ListView):
    """List the must reads raised at your sites."""

    model = MustRead
    serializer_class = MustReadSerializer
    filterset_class = MustReadFilters

    def rows(self) -> QuerySet[MustRead]:
        return self.shipper_scope.own(MustRead.objects.all())


class CheckReads(ListView):
    """List your sites whose equipment derives its reads, with when each next needs a check read."""

    model = Registration
    serializer_class = CheckReadSerializer
    filterset_class = CheckReadFilters
    ordering = ("site__mprn",)

    def rows(self) -> QuerySet[Registration]:
        return self.shipper_scope.own(check_reads.monitored(self.as_of))

    def prepare(self, rows: list[Any]) -> None:
        check_reads.dated(rows)
