"""Notice of a change of product class."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from common.api.effects import with_effect
from common.services.loading import changing_facts
from ratchets.api.revision_serializers import warnings_field
from ratchets.services.replay import low_bookings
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


class ChangedClassSerializer(RegistrationSerializer):
    warnings = warnings_field()


class ClassChanges(ShipperView):
    """Give notice of a change of product class.

    You must hold the site on the day of the change. The answer is how the site will stand from that day.
    A return to Class 1 or 2 within 12 months, below the SOQ that the site left with, is a reduction.
    """

    serializer_class = ChangedClassSerializer
    query_class = fields.DryRun
    shows_effect = True

    @extend_schema(
        request=ClassChangeSerializer, responses=dict.fromkeys((200, 201), with_effect(ChangedClassSerializer))
    )
    def post(self, request: Request, mprn: str) -> Response:
        asked, dry_run = self.read(ClassChangeSerializer), self.query["dry_run"]
        scope, day = self.shipper_scope, asked["effective_from"]
        scope.holding(mprn, day, field=None)
        with changing_facts(dry_run=dry_run):
            then = change_class(mprn, **asked, as_of=self.as_of, shipper=scope.shipper, user=self.actor)
            low = low_bookings.warnings_for(mprn, asked["soq"], self.as_of, day, scope) if "soq" in asked else []
            vars(then)["warnings"] = low + low_bookings.lapse_warnings(mprn, day, scope)
        return self.answer(then, 200 if dry_run else 201)
