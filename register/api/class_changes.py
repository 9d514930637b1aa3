"""Notice of a change of product class."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from register.api.supply_points import RegistrationSerializer
from register.api.views import ShipperView
from register.resources.supply_points import MAX_DAILY_KWH
from register.services.sites.class_changes import change_class


class ClassChangeSerializer(fields.Input):
    product_class = serializers.IntegerField(min_value=1, max_value=4)
    effective_from = fields.Day()
    soq = serializers.IntegerField(
        required=False, min_value=1, max_value=MAX_DAILY_KWH, help_text="Only for a move from Class 3 or 4 to 1 or 2."
    )
    shq = serializers.IntegerField(required=False, min_value=1, max_value=MAX_DAILY_KWH, help_text="With `soq`.")


class ClassChanges(ShipperView):
    """Give notice of a change of product class.

    You must hold the site on the day of the change. The answer is how the site will stand from that day.
    """

    serializer_class = RegistrationSerializer
    query_class = fields.DryRun

    @extend_schema(request=ClassChangeSerializer, responses=dict.fromkeys((200, 201), RegistrationSerializer))
    def post(self, request: Request, mprn: str) -> Response:
        asked, dry_run = self.read(ClassChangeSerializer), self.query["dry_run"]
        self.shipper_scope.holding(mprn, asked["effective_from"], field=None)
        shipper = self.shipper_scope.shipper
        then = change_class(mprn, **asked, as_of=self.as_of, shipper=shipper, user=self.actor, dry_run=dry_run)
        return self.answer(then, 200 if dry_run else 201)
