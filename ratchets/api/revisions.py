"""Capacity revisions and their quotations."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import filters
from common.api.effects import with_effect
from common.services.loading import changing_facts
from ratchets.api import revision_serializers as shapes
from ratchets.models import CapacityRevision
from ratchets.services.replay import low_bookings
from ratchets.services.revisions import quotations, revisions, shippers_revisions
from register.api.views import DetailView, ListView, RowsView, ShipperView, SiteFilter

CHANGED = with_effect(shapes.RevisionSerializer)


class RevisionRows(RowsView):
    model = CapacityRevision
    serializer_class = shapes.RevisionSerializer

    def rows(self) -> QuerySet[CapacityRevision]:
        return shippers_revisions.seen_by(self.shipper_scope).select_related("fate")

    def prepare(self, rows: list[Any]) -> None:
        shippers_revisions.describe(rows, self.shipper_scope)
        self.note_tenures(row.site_id for row in rows)


class RevisionFilters(filters.Filters):
    dated_by = "requested_on"
    mprn = SiteFilter()
    state = filters.OneOf(shapes.STATES, field_name="seen_state")


class Revisions(RevisionRows, ListView):
    """List capacity revisions, in the order in which they were recorded."""

    filterset_class = RevisionFilters
    shows_effect = True

    @extend_schema(request=shapes.NewRevisionSerializer, responses={201: with_effect(shapes.MadeRevisionSerializer)})
    def post(self, request: Request) -> Response:
        """Request a new SOQ.

        One within the cap takes effect on its day. One above it is referred to the transporter, and opens a window.
        """
        asked = self.read(shapes.NewRevisionSerializer)
        with changing_facts():
            shippers_revisions.check_request(asked["mprn"], asked.get("effective_from"), self.shipper_scope)
            made = revisions.request(**asked, by=self.actor.username, as_of=self.as_of)
        answer = self.show(201, reverse("api:capacity-revision", args=[made.reference]), pk=made.pk)
        day = made.effective_from or self.as_of
        answer.data["warnings"] = low_bookings.warnings_for(made.site_id, made.soq, self.as_of, day, self.shipper_scope)
        return answer


class Revision(RevisionRows, DetailView):
    """Get a revision, with its window, premium and quotation."""


class Preview(ShipperView):
    """Preview a revision.

    What a request would do and cost, or the refusal that it would meet. Nothing is changed.
    """

    serializer_class = shapes.RevisionPreviewSerializer
    query_class = shapes.Terms

    def get(self, request: Request) -> Response:
        found = shippers_revisions.preview(**self.query, sight=self.shipper_scope)
        self.note_tenures([self.query["mprn"]])
        return self.answer(found)


class Move(RevisionRows):
    service: Callable[..., CapacityRevision]
    shows_effect = True

    @extend_schema(request=shapes.RevisionMoveSerializer, responses=CHANGED)
    def post(self, request: Request, reference: str) -> Response:
        asked = self.read(shapes.RevisionMoveSerializer)
        with changing_facts():
            revision = self.shipper_scope.one(self.rows(), reference=reference, in_hand=True)
            type(self).service(revision, **asked, by=self.actor.username, as_of=self.as_of)
        return self.show(pk=revision.pk)


class Withdraw(Move):
    """Withdraw a revision that has not taken effect."""

    service = revisions.withdraw


class Accept(Move):
    """Accept the quotation for site works.

    The window is then open, and its premium runs on every calendar day, until the works are complete.
    """

    service = quotations.accept


class Decline(Move):
    """Decline the quotation, which withdraws the revision."""

    service = quotations.decline


# A reference that came in a file may hold a slash, so the longer routes are tried first.
