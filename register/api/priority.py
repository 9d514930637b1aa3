"""The priority and vulnerable status of the sites that a shipper holds today."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from register.api.views import ListView, ShipperView
from register.models.disclosures import Need, PriorityStatus
from register.services.access import priority


class NewPrioritySerializer(fields.Input):
    priority = serializers.BooleanField(help_text="Among the last to lose supply in an emergency.")
    needs = serializers.ListField(
        child=serializers.ChoiceField(Need.choices), max_length=len(Need), help_text="Empty if nobody is vulnerable."
    )


class PriorityUpdateSerializer(serializers.Serializer):
    mprn = serializers.CharField(source="site_id")
    updated_on = serializers.DateField(allow_null=True)


class PrioritySerializer(PriorityUpdateSerializer):
    priority = serializers.BooleanField()
    vulnerable = serializers.BooleanField()
    needs = serializers.ListField(child=serializers.CharField())


class PrioritySites(ListView):
    """List the sites that you hold today and that have a priority or vulnerable customer."""

    model = PriorityStatus
    serializer_class = PrioritySerializer
    ordering = ("site__mprn",)

    def rows(self) -> QuerySet[PriorityStatus]:
        return self.shipper_scope.priority_statuses()


class SitePriority(ShipperView):
    serializer_class = PrioritySerializer

    @extend_schema(responses=PrioritySerializer)
    def get(self, request: Request, mprn: str) -> Response:
        """Get the priority and vulnerable status of a site that you hold today."""
        return self.answer(priority.shown_to_shipper(mprn, self.shipper_scope, self.actor))

    @extend_schema(request=NewPrioritySerializer, responses=PriorityUpdateSerializer)
    def post(self, request: Request, mprn: str) -> Response:
        """Replace a site's priority and vulnerable status.

        The answer does not repeat it, because an answer is kept for its idempotency key.
        """
        body = self.read(NewPrioritySerializer)
        priority.set_status(mprn, **body, as_of=self.as_of, user=self.actor, shipper=self.shipper_scope.shipper)
        return Response(PriorityUpdateSerializer({"site_id": mprn, "updated_on": self.as_of}).data)
