"""Asking for the consumption of a site that a shipper is considering."""

from django.db.models import QuerySet
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from register.api.views import DetailView, ListView, RowsView
from register.models.disclosures import HistoryRequest
from register.services.access import history_requests


class NewConsumptionRequestSerializer(fields.Input):
    mprn = fields.Mprn()
    reason = serializers.CharField(max_length=500, help_text="Why you want it, and on whose authority.")


class ConsumptionRequestSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = fields.Link("api:consumption-request", "id")
    mprn = serializers.CharField()
    reason = serializers.CharField()
    status = serializers.SerializerMethodField(help_text="`requested`, `granted`, `refused`, `revoked` or `expired`.")
    requested_on = serializers.DateField()
    decided_on = serializers.DateField(allow_null=True)
    open_until = serializers.DateField(allow_null=True, help_text="The last day on which you can read it.")

    def get_status(self, asked: HistoryRequest) -> str:
        return asked.status_on(self.context["as_of"])


class ConsumptionRequestFilters(filters.Filters):
    dated_by = "requested_on"


class RequestRows(RowsView):
    model = HistoryRequest
    serializer_class = ConsumptionRequestSerializer

    def rows(self) -> QuerySet[HistoryRequest]:
        return self.shipper_scope.own(HistoryRequest.objects.all())


class ConsumptionRequests(RequestRows, ListView):
    """List your requests for sites' consumption."""

    filterset_class = ConsumptionRequestFilters

    @extend_schema(request=NewConsumptionRequestSerializer, responses={201: ConsumptionRequestSerializer})
    def post(self, request: Request) -> Response:
        """Ask for the consumption of a site that you are considering.

        Any MPRN gets the same answer. A notice tells you when the operator has decided.
        """
        body = self.read(NewConsumptionRequestSerializer)
        asked = history_requests.ask(**body, shipper=self.shipper_scope.shipper, as_of=self.as_of, user=self.actor)
        return self.show(201, reverse("api:consumption-request", args=[asked.pk]), id=asked.pk)


class ConsumptionRequest(RequestRows, DetailView):
    """Get a request for a site's consumption."""
