"""The Ratchet Performance Report, as it was published."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from register.api.views import ShipperView
from reporting.services.reports import performance
from settlement.api.safeguards import PerformanceMonth


class PublishedMonth(PerformanceMonth):
    month = serializers.CharField(required=False, help_text="YYYY-MM. By default, the latest that is published.")


class RatchetScoreSerializer(serializers.Serializer):
    shipper = serializers.CharField(help_text="A pseudonym.")
    customers = serializers.IntegerField(help_text="The DM sites that it held on any day of the month.")
    ratchets = serializers.IntegerField()
    kwh = serializers.IntegerField(help_text="Taken above the SOQ in those ratchets.")
    cumulative_kwh = serializers.IntegerField(help_text="The same, since the gas year began.")
    cumulative_ratchets = serializers.IntegerField()


class RatchetPerformanceSerializer(serializers.Serializer):
    pseudonym = serializers.CharField(help_text="Yours. It is the same in every month.")
    months = serializers.ListField(child=fields.Month(), help_text="All that are published.")
    month = fields.Month(allow_null=True, help_text="Null until one is published.")
    edition = serializers.IntegerField(allow_null=True, help_text="1, or more if it has been corrected.")
    published_on = serializers.DateField(allow_null=True)
    shippers = RatchetScoreSerializer(many=True)


class RatchetPerformance(ShipperView):
    """Get a month's ratchets for every shipper, under pseudonyms, and learn which is yours."""

    serializer_class = RatchetPerformanceSerializer
    query_class = PublishedMonth

    @extend_schema(responses=RatchetPerformanceSerializer)
    def get(self, request: Request) -> Response:
        pseudonym, months, edition = performance.disclosed_to(self.shipper_scope.shipper, self.query.get("month"))
        return self.answer(
            {
                "pseudonym": pseudonym,
                "months": months,
                "month": edition and edition.month,
                "edition": edition and edition.number,
                "published_on": edition and edition.published_on,
                "shippers": performance.scores_in(edition) if edition else [],
            }
        )
