"""Ratchets. They are served from here, since only billing knows which have been waived."""

from typing import Any

from django.db.models import Q, QuerySet
from rest_framework import serializers

from billing.services.ratchets.waivers import waived, with_expected
from common.api import fields, filters
from common.calendar import close_out
from ratchets.api.revision_serializers import PricedSerializer
from ratchets.models import Ratchet
from ratchets.models.ratchets import STATUSES
from ratchets.rules.replay.charges import ratchet_key
from ratchets.rules.replay.regimes import REGIMES, Treatment
from register.api.views import DetailView, ListView, RowsView, SiteFilter
from register.services.access.visibility import ShipperScope


def ratchets_of(sight: ShipperScope) -> QuerySet[Ratchet]:
    """From D+1. Both tests are needed: a withdrawn ratchet keeps the shipper that it had before a correction."""
    return sight.days(sight.own(with_expected(Ratchet.objects.all()).filter(gas_day__lt=sight.gas_day)))


class WaiverSerializer(serializers.Serializer):
    query = serializers.CharField(source="query.reference")
    waived_on = serializers.DateField(source="decided_on")


class RatchetSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    mprn = serializers.CharField(source="site_id")
    gas_day = serializers.DateField()
    shipper = serializers.CharField(source="shipper_id")
    network = serializers.CharField(source="network_id")
    status = serializers.ChoiceField(STATUSES, source="seen.status", help_text="Provisional until it closes out.")
    closes_out_on = serializers.DateField(source="seen.closes_out_on")
    product_class = serializers.IntegerField()
    aq = serializers.IntegerField()
    kwh = serializers.IntegerField()
    soq_before = serializers.IntegerField()
    soq_after = serializers.IntegerField()
    cap = serializers.IntegerField(allow_null=True)
    is_breach = serializers.BooleanField(help_text="The quantity was above the cap.")
    regime = serializers.ChoiceField(list(REGIMES))
    treatment = serializers.ChoiceField([treatment.value for treatment in Treatment])
    expected_charge = fields.Money(
        source="seen.expected_pence",
        allow_null=True,
        help_text="Before VAT, on today's facts. Nothing if it is waived or withdrawn; null while a tariff is missing.",
    )
    waiver = WaiverSerializer(source="seen.waiver", allow_null=True)
    unpriced = serializers.CharField(source="working.unpriced", help_text="The missing tariff, if there is one.")
    period = fields.Details(source="seen.period", help_text="The Ratchet Period, and why it starts and ends there.")
    charges = PricedSerializer(source="seen.charges", many=True, help_text="Before any waiver.")


class RatchetRows(RowsView):
    model = Ratchet
    serializer_class = RatchetSerializer

    def rows(self) -> QuerySet[Ratchet]:
        return ratchets_of(self.shipper_scope)

    def prepare(self, rows: list[Any]) -> None:
        self.note_tenures(row.site_id for row in rows)
        waivers = waived(Q(site__in=list(self.tenures)))
        for row in rows:
            waiver = waivers.get((row.site_id, row.shipper_id, ratchet_key(row.gas_day)))
            charges = [] if row.withdrawn else row.working["charges"]
            row.seen = {
                "status": row.status(self.shipper_scope.gas_day),
                "closes_out_on": close_out(row.gas_day),
                "expected_pence": row.expected_pence,
                "waiver": waiver,
                "charges": [{**charge, "working": (row.site_id, charge["working"])} for charge in charges],
                **self.tenures[row.site_id].working({"period": row.working["period"]}),
            }


class RatchetFilters(filters.Filters):
    dated_by = "gas_day"
    mprn = SiteFilter()
    status = filters.OneOf(STATUSES, method="by_status")
    is_breach = filters.Flag()

    def by_status(self, rows: Any, name: str, status: str) -> QuerySet[Ratchet]:
        return rows.with_status(status, self.view.as_of)


class Ratchets(RatchetRows, ListView):
    """List ratchets, each with its working and expected charge.

    A ratchet is shown from the day after its gas day. By default they come in the order in which they were found.
    """

    filterset_class = RatchetFilters
    orderings = {"gas_day": ("gas_day", "id"), "-gas_day": ("-gas_day", "-id")}


class OneRatchet(RatchetRows, DetailView):
    """Get a ratchet."""
