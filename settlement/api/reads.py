"""Meter reads: sending them, listing them, and the queue of those that were not accepted."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from common.api.effects import with_effect
from common.api.parsers import SpooledCsv, SpooledJson, on_disk
from common.intake.faults import shown
from register.api.views import DetailView, ListView, RowsView, SiteFilter
from settlement.models.meters import SERIAL_LENGTH
from settlement.models.reads import MeterRead, QueuedRead, ReadType, TransferRead
from settlement.resources.reads import MOST_INDEX, MOST_TURNS
from settlement.rules.reads.reasons import TITLES
from settlement.services.reads import submitting
from settlement.services.reads.transfers import current_estimates

STATUSES = ("accepted", "rejected", "waiting", "held")


class NewReadSerializer(fields.Input):
    """It is read as a row of a `reads` file is."""

    mprn = fields.Mprn()
    read_date = fields.Day(help_text="A read is taken as this gas day starts.")
    index = serializers.IntegerField(min_value=0, max_value=MOST_INDEX)
    serial = serializers.CharField(required=False, allow_blank=True, max_length=SERIAL_LENGTH)
    round_the_clock = serializers.IntegerField(required=False, min_value=0, max_value=MOST_TURNS)
    override = serializers.BooleanField(required=False)
    type = serializers.ChoiceField(ReadType.values, required=False)


class ResubmissionSerializer(NewReadSerializer):
    """Give only what changes."""

    def get_fields(self) -> dict[str, serializers.Field]:
        found = super().get_fields()
        for field in found.values():
            field.required = False
        return found


class ReadsFileSerializer(fields.Input):
    file = serializers.FileField(help_text="CSV, TSV, JSON or a workbook, with the columns of a `reads` file.")


class SentSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    read_date = serializers.DateField()
    index = serializers.IntegerField()
    serial = serializers.CharField()
    type = serializers.CharField(help_text="`actual` or `check`.")
    round_the_clock = serializers.IntegerField()
    override = serializers.BooleanField()
    received_on = serializers.DateField()
    late = serializers.BooleanField(help_text="It came after its class's deadline.")


class MeterReadSerializer(SentSerializer):
    mprn = serializers.CharField(source="site_id")
    measured_from = serializers.DateField(allow_null=True, help_text="The date of the read before.")
    kwh = serializers.IntegerField(allow_null=True, help_text="Since the read before.")
    replaced_on = serializers.DateField(allow_null=True)


class RejectionSerializer(SentSerializer):
    url = fields.Link("api:read-rejection", "id")
    mprn = serializers.CharField(allow_blank=True)
    read_date = serializers.DateField(allow_null=True)
    index = serializers.IntegerField(allow_null=True)
    status = serializers.CharField(
        help_text="`rejected` or `waiting`; then `accepted`, `held`, `superseded` or `dismissed`."
    )
    code = serializers.CharField()
    reason = serializers.CharField(help_text="What is wrong, and what to do.")
    kwh = serializers.IntegerField(allow_null=True, help_text="The energy that failed its test.")


class ReadResultSerializer(serializers.Serializer):
    row = serializers.IntegerField(help_text="The line of the file, or the place in the JSON list, from 1.")
    mprn = serializers.CharField(allow_blank=True)
    read_date = serializers.DateField(allow_null=True)
    index = serializers.IntegerField(allow_null=True)
    status = serializers.CharField(help_text="`accepted`, `rejected`, `waiting` or `held`.")
    kwh = serializers.IntegerField(allow_null=True)
    late = serializers.BooleanField()
    code = serializers.CharField(allow_blank=True)
    reason = serializers.CharField(allow_blank=True)
    rejection = serializers.IntegerField(allow_null=True, help_text="Its id in `read-rejections/`.")
    held_change = serializers.IntegerField(allow_null=True, help_text="Its id in `held-changes/`.")


class ReadBatchSerializer(serializers.Serializer):
    dry_run = serializers.BooleanField()
    accepted = serializers.IntegerField()
    rejected = serializers.IntegerField()
    waiting = serializers.IntegerField()
    held = serializers.IntegerField()
    warnings = serializers.ListField(child=serializers.CharField(), help_text="Such as a column that was ignored.")
    rows = ReadResultSerializer(many=True)


class TransferReadSerializer(serializers.Serializer):
    mprn = serializers.CharField(source="site_id")
    read_date = serializers.DateField()
    serial = serializers.CharField()
    index = serializers.IntegerField()
    round_the_clock = serializers.IntegerField()


class ReadFilters(filters.Filters):
    dated_by = "read_date"
    mprn = SiteFilter()


class AcceptedFilters(ReadFilters):
    late = filters.Flag()


class RejectionFilters(ReadFilters):
    mprn = SiteFilter("mprn")
    code = filters.OneOf(TITLES)
    waiting = filters.Flag()


class Reads(ListView):
    """List the accepted reads that you sent, or that are of days on which you held the site."""

    model = MeterRead
    serializer_class = MeterReadSerializer
    filterset_class = AcceptedFilters
    ordering = ("site__mprn", "read_date", "id")
    parser_classes = [SpooledJson, SpooledCsv, MultiPartParser]
    query_class = fields.DryRun
    shows_effect = True

    def rows(self) -> QuerySet[MeterRead]:
        reads = MeterRead.objects.all()
        return self.shipper_scope.days(reads, "read_date") | self.shipper_scope.own(reads)

    @extend_schema(
        request={
            "application/json": NewReadSerializer(many=True),
            "text/csv": OpenApiTypes.STR,
            "multipart/form-data": ReadsFileSerializer,
        },
        responses=with_effect(ReadBatchSerializer),
    )
    def post(self, request: Request) -> Response:
        """Submit meter reads.

        Each row is judged by itself, and has its own result. A read for a stored date replaces it.
        """
        file, dry_run = self.read(ReadsFileSerializer)["file"], self.query["dry_run"]
        warnings: list[str] = []
        with on_disk(file) as place:
            source = f"API: {shown(file.name)}"
            rows = submitting.submit_file(
                place, self.shipper_scope, source=source, user=self.actor, dry_run=dry_run, warnings=warnings
            )
        counts = {status: sum(row.status == status for row in rows) for status in STATUSES}
        return Response(ReadBatchSerializer({"dry_run": dry_run, **counts, "warnings": warnings, "rows": rows}).data)


class RejectionRows(RowsView):
    model = QueuedRead
    serializer_class: Any = RejectionSerializer

    def rows(self) -> QuerySet[QueuedRead]:
        return self.shipper_scope.own(QueuedRead.objects.all())


class Rejections(RejectionRows, ListView):
    """List your reads that are rejected or waiting, oldest first."""

    filterset_class = RejectionFilters

    def rows(self) -> QuerySet[QueuedRead]:
        return self.shipper_scope.own(QueuedRead.objects.open())


class Rejection(RejectionRows, DetailView):
    """Get a read that was not accepted, and what has come of it."""


class Resubmit(RejectionRows):
    """Resubmit a rejected read.

    To confirm unusual energy, send `{"override": true}`.
    """

    serializer_class = ReadResultSerializer
    shows_effect = True

    @extend_schema(request=ResubmissionSerializer, responses=with_effect(ReadResultSerializer))
    def post(self, request: Request, id: int) -> Response:
        entry, changes = self.shipper_scope.one(self.rows(), pk=id), self.read(ResubmissionSerializer)
        return self.answer(submitting.resubmit(entry, changes, as_of=self.as_of, user=self.actor, by_shipper=True))


class TransferReads(ListView):
    """List the reads estimated for sites that you gained or lost without an actual read."""

    model = TransferRead
    serializer_class = TransferReadSerializer
    filterset_class = ReadFilters

    def rows(self) -> QuerySet[TransferRead]:
        made = current_estimates().exclude(index=None)
        return self.shipper_scope.own(made, "incoming") | self.shipper_scope.own(made, "outgoing")
