"""A site's last twelve months of consumption."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from register.api.views import ShipperView
from settlement.services.quantities import consumption


class UsageSerializer(fields.Spanned):
    kwh = serializers.IntegerField()
    estimated = serializers.BooleanField()


class ConsumptionSerializer(fields.Spanned):
    mprn = serializers.CharField()
    open_until = serializers.DateField(allow_null=True, help_text="The last day of your grant, if you have one.")
    kwh = serializers.IntegerField(help_text="The sum of `periods`.")
    days = serializers.IntegerField(help_text="How many days `periods` cover. There may be gaps.")
    periods = UsageSerializer(many=True, help_text="Each a day, or from read to read. The first may start early.")


class SiteConsumption(ShipperView):
    """Get a site's last twelve months of consumption.

    You need a grant, from `consumption-requests/`, or else to hold the site. Each look is logged.
    """

    serializer_class = ConsumptionSerializer

    @extend_schema(responses=ConsumptionSerializer)
    def get(self, request: Request, mprn: str) -> Response:
        return self.answer(consumption.shown_to(self.shipper_scope, mprn, self.actor))
