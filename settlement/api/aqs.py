"""New AQs, those rolled over, and requests to correct one."""

from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from register.api.views import DetailView, ListView, RowsView, SiteFilter
from register.models import Registration
from settlement.models.aqs import AqCorrection, AqResult, Outcome
from settlement.rules.aq.aq import TITLES
from settlement.rules.aq.corrections import GROUNDS, MOST_AQ
from settlement.services.aq import corrections, listing

WORKING = ("opening_on", "closing_on", "kwh", "weighted_days")


class AqSerializer(serializers.Serializer):
    """The reads, their kWh and the reason are null if the first read is from before you held the site."""

    id = serializers.IntegerField()
    mprn = serializers.CharField(source="site_id")
    month = fields.Month(help_text="Of the reads, or in which the correction was accepted.")
    outcome = serializers.CharField(help_text="`calculated` or `corrected`.")
    effective_from = serializers.DateField()
    old_aq = serializers.IntegerField()
    new_aq = serializers.IntegerField()
    old_soq = serializers.IntegerField(allow_null=True)
    soq = serializers.IntegerField(allow_null=True, help_text="As booked in Classes 1 and 2; otherwise derived.")
    old_euc = serializers.CharField()
    euc = serializers.CharField()
    opening_on = serializers.DateField(allow_null=True, help_text="The date of the first read.")
    closing_on = serializers.DateField(allow_null=True, help_text="The date of the second.")
    kwh = serializers.IntegerField(allow_null=True, help_text="Between the two.")
    weighted_days = fields.Exact(allow_null=True, help_text="Σ ALP × max(0.01, 1 + DAF × WCF). Null for a DM site.")
    reason = serializers.CharField(source="explanation", allow_null=True)

    def to_representation(self, instance: Any) -> dict[str, Any]:
        shown = super().to_representation(instance)
        return shown | dict.fromkeys((*WORKING, "reason")) if instance.reaches_back else shown


class AqRolloverSerializer(serializers.Serializer):
    mprn = serializers.CharField(source="site_id")
    month = fields.Month()
    aq = serializers.IntegerField()
    euc = serializers.CharField()
    code = serializers.CharField()
    reason = serializers.CharField()


class NewAqCorrectionSerializer(fields.Input):
    mprn = fields.Mprn()
    aq = serializers.IntegerField(min_value=1, max_value=MOST_AQ, help_text="kWh a year.")
    ground = serializers.ChoiceField(GROUNDS)
    evidence = serializers.CharField(max_length=5_000, help_text="What has changed, and how the AQ was estimated.")


class AqCorrectionSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = fields.Link("api:aq-correction", "id")
    mprn = serializers.CharField(source="site_id")
    status = serializers.CharField(source="state", help_text="`requested`; then `accepted`, `rejected` or `withdrawn`.")
    old_aq = serializers.IntegerField()
    aq = serializers.IntegerField()
    ground = serializers.CharField()
    evidence = serializers.CharField()
    requested_on = serializers.DateField()
    decided_on = serializers.DateField(allow_null=True)
    note = serializers.CharField(allow_blank=True, help_text="Of the decision.")
    effective_from = serializers.DateField(source="result.effective_from", allow_null=True)


class AqFilters(filters.Filters):
    dated_by = "effective_from"
    mprn = SiteFilter()
    month = filters.Month()
    outcome = filters.OneOf((Outcome.CALCULATED.value, Outcome.CORRECTED.value))


class AqRolloverFilters(filters.Filters):
    mprn = SiteFilter()
    month = filters.Month(method="of_month", help_text="By default, the latest that has been calculated.")
    code = filters.OneOf(TITLES)

    def of_month(self, sites: QuerySet[Any], name: str, month: date) -> QuerySet[Any]:
        return sites  # The view has already chosen the month's rows.


class AqCorrectionFilters(filters.Filters):
    dated_by = "requested_on"
    mprn = SiteFilter()
    status = filters.OneOf(AqCorrection.State.values, field_name="state")


class Aqs(ListView):
    """List your sites' new AQs, with the old and new SOQ and EUC."""

    model = AqResult
    serializer_class = AqSerializer
    filterset_class = AqFilters

    def rows(self) -> QuerySet[AqResult]:
        theirs = Registration.objects.exclude(shipper=self.shipper_scope.shipper).filter(
            site=OuterRef("site"), start__lt=OuterRef("closing_on"), end__gt=OuterRef("opening_on")
        )
        return self.shipper_scope.days(AqResult.objects.current(), "effective_from").annotate(
            reaches_back=Exists(theirs)
        )


class AqRollovers(ListView):
    """List your sites whose AQ a month left unchanged, each with the reason."""

    model = Registration
    serializer_class = AqRolloverSerializer
    filterset_class = AqRolloverFilters
    ordering = ("site__mprn",)

    def rows(self) -> QuerySet[Any]:
        asked = AqRolloverFilters(self.request.query_params, Registration.objects.none(), request=self.request).form
        named = asked.cleaned_data["month"] if asked.is_valid() else None
        return self.shipper_scope.own(listing.rolled_over(named or listing.latest_month()))


class AqCorrectionRows(RowsView):
    model = AqCorrection
    serializer_class = AqCorrectionSerializer

    def rows(self) -> QuerySet[AqCorrection]:
        return self.shipper_scope.own(AqCorrection.objects.select_related("result"))


class AqCorrections(AqCorrectionRows, ListView):
    """List your requests to correct an AQ."""

    filterset_class = AqCorrectionFilters

    @extend_schema(request=NewAqCorrectionSerializer, responses={201: AqCorrectionSerializer})
    def post(self, request: Request) -> Response:
        """Request an AQ correction.

        It is for a significant change in a site's use of gas. If accepted, it is live from the 1st of the next month.
        """
        asked = self.read(NewAqCorrectionSerializer)
        self.shipper_scope.holding(asked["mprn"])
        made = corrections.request(**asked, as_of=self.as_of, shipper=self.shipper_scope.shipper, user=self.actor)
        return self.show(201, reverse("api:aq-correction", args=[made.pk]), pk=made.pk)


class AqCorrectionDetail(AqCorrectionRows, DetailView):
    """Get a request to correct an AQ, and what has come of it."""


class WithdrawAqCorrection(AqCorrectionRows):
    """Withdraw a request to correct an AQ that is not yet decided."""

    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        correction = self.shipper_scope.one(self.rows(), pk=id)
        self.read(fields.Input)
        corrections.withdraw(correction, as_of=self.as_of, user=self.actor)
        return self.show(pk=id)
