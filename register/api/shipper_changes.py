"""Taking a site from another shipper, and objecting to losing one."""

from typing import Any

from django.db.models import Case, QuerySet, Value, When
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from register.api.views import DetailView, ListView, RowsView
from register.models.shipper_changes import ShipperChange
from register.services.sites import shipper_changes

State = ShipperChange.State
SIDES = ("incoming", "outgoing")


class NewShipperChangeSerializer(fields.Input):
    mprn = fields.Mprn()
    effective_from = fields.Day(help_text="Your first gas day.")
    postcode = serializers.CharField(default="", max_length=10, help_text="Needed if the register has one.")


class ObjectionSerializer(fields.Input):
    reason = serializers.CharField(max_length=500, help_text="The incoming shipper is shown this.")


class ShipperChangeSerializer(serializers.Serializer):
    """The other shipper is never named."""

    id = serializers.IntegerField()
    url = fields.Link("api:shipper-change", "id")
    mprn = serializers.CharField(source="site_id")
    side = serializers.ChoiceField(SIDES, help_text="Which of the two shippers you are.")
    effective_from = serializers.DateField()
    state = serializers.ChoiceField(State.values)
    requested_on = serializers.DateField()
    object_by = serializers.DateField(help_text="The last day to object or withdraw. It is registered on the next.")
    closed_on = serializers.DateField(allow_null=True)
    reason = serializers.CharField(allow_blank=True)


class ShipperChangeFilters(filters.Filters):
    dated_by = "effective_from"
    state = filters.OneOf(State.values)
    side = filters.OneOf(SIDES)


class ChangeRows(RowsView):
    model = ShipperChange
    serializer_class = ShipperChangeSerializer

    def rows(self) -> QuerySet[Any]:
        side = Case(When(incoming=self.shipper_scope.shipper, then=Value("incoming")), default=Value("outgoing"))
        return self.shipper_scope.shipper_changes().annotate(side=side)

    def stop(self, id: int, side: str, state: State, reason: str = "") -> Response:
        change = self.shipper_scope.one(self.rows(), id=id, side=side)
        shipper_changes.stop_change(change, state, reason, as_of=self.as_of, user=self.actor)
        return self.show(id=id)


class ShipperChanges(ChangeRows, ListView):
    """List the changes of shipper by which you gain or lose a site."""

    filterset_class = ShipperChangeFilters

    @extend_schema(request=NewShipperChangeSerializer, responses={201: ShipperChangeSerializer})
    def post(self, request: Request) -> Response:
        """Ask to take a site.

        It is registered unless the outgoing shipper objects. A wrong postcode is a 404, as an unknown MPRN is.
        """
        asked = self.read(NewShipperChangeSerializer)
        change = shipper_changes.request_change(
            **asked, shipper=self.shipper_scope.shipper, as_of=self.as_of, user=self.actor
        )
        return self.show(201, reverse("api:shipper-change", args=[change.pk]), id=change.pk)


class OneShipperChange(ChangeRows, DetailView):
    """Get a change of shipper."""


class Objection(ChangeRows):
    """Object to losing a site."""

    @extend_schema(request=ObjectionSerializer, responses=ShipperChangeSerializer)
    def post(self, request: Request, id: int) -> Response:
        return self.stop(id, "outgoing", State.OBJECTED, self.read(ObjectionSerializer)["reason"])


class ShipperChangeWithdrawal(ChangeRows):
    """Withdraw your request to take a site."""

    @extend_schema(request=None, responses=ShipperChangeSerializer)
    def post(self, request: Request, id: int) -> Response:
        self.read(fields.Input)
        return self.stop(id, "incoming", State.WITHDRAWN)
