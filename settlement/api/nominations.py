"""Day-ahead nominations for DM sites."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from common.db import SITES_PER_QUERY
from register.api.views import ListView, SiteFilter
from register.resources.supply_points import MAX_DAILY_KWH
from settlement.models.nominations import Nomination
from settlement.services.allocation import nominating


class NominationSerializer(serializers.Serializer):
    mprn = serializers.CharField(source="site_id")
    gas_day = serializers.DateField()
    kwh = serializers.IntegerField()


class NominatedSiteSerializer(fields.Input):
    mprn = fields.Mprn()
    kwh = serializers.IntegerField(min_value=0, max_value=MAX_DAILY_KWH)


class NewNominationsSerializer(fields.Input):
    gas_day = fields.Day(help_text="One that has not begun. A gas day begins at 05:00 UK time.")
    sites = serializers.ListField(child=NominatedSiteSerializer(), min_length=1, max_length=SITES_PER_QUERY)


class TakenNominationsSerializer(serializers.Serializer):
    nominations = NominationSerializer(many=True)


class NominationFilters(filters.Filters):
    dated_by = "gas_day"
    mprn = SiteFilter()


class Nominations(ListView):
    """List the nominations of your sites, by MPRN and day."""

    model = Nomination
    serializer_class = NominationSerializer
    filterset_class = NominationFilters
    ordering = ("site__mprn", "gas_day")

    def rows(self) -> QuerySet[Nomination]:
        return self.shipper_scope.days(Nomination.objects.all())

    @extend_schema(request=NewNominationsSerializer, responses=TakenNominationsSerializer)
    def post(self, request: Request) -> Response:
        """Nominate a gas day for your Class 1 and 2 sites.

        All are taken, or none is. Send a site again to replace its nomination, until the day's final run.
        """
        asked = self.read(NewNominationsSerializer)
        taken = nominating.submit(self.shipper_scope, asked["gas_day"], asked["sites"], self.actor)
        return Response(TakenNominationsSerializer({"nominations": taken}).data)
