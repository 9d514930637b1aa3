"""Daily quantities: reading them, sending them, and following a batch that became a job."""

from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields, filters
from common.api.effects import EffectSerializer
from common.api.parsers import SpooledCsv, SpooledJson, on_disk
from common.api.problems import MEDIA_TYPE, ErrorSerializer, ProblemSerializer, row_error
from common.errors import Fault
from common.intake.faults import shown
from common.models import Job
from register.api.views import DetailView, ListView, RowsView, SiteFilter
from register.models import SoqPeriod
from settlement.models import DailyQuantity
from settlement.services.quantities import submission_jobs, submissions

JOB_ABOVE_BYTES = 500_000


class QuantitySerializer(serializers.Serializer):
    mprn = serializers.CharField(source="site_id")
    gas_day = serializers.DateField()
    kwh = serializers.IntegerField()
    estimated = serializers.BooleanField()
    soq = serializers.IntegerField(allow_null=True, help_text="That day's. Null if the site was not daily metered.")


class NewQuantitySerializer(serializers.Serializer):
    """It is read as a row of a `quantities` file is."""

    mprn = fields.Mprn()
    gas_day = serializers.DateField()
    kwh = serializers.IntegerField(min_value=0)
    estimated = serializers.BooleanField(default=False)


class BatchFileSerializer(fields.Input):
    file = serializers.FileField(help_text="CSV, TSV, JSON or a workbook: mprn, gas_day, kwh and perhaps estimated.")


class BatchOptions(fields.DryRun):
    background = fields.Switch(help_text="Make a job of it, however small it is.")


class BatchSummarySerializer(serializers.Serializer):
    dry_run = serializers.BooleanField()
    added = serializers.IntegerField()
    corrected = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    held = serializers.IntegerField(default=0, help_text="Kept for the operator to decide, and not yet stored.")
    superseded = serializers.IntegerField(
        default=0, help_text="Left out of a job, as their days were given again after it was sent."
    )
    above_soq = serializers.IntegerField()
    warnings = serializers.ListField(child=serializers.CharField())
    effect = EffectSerializer(allow_null=True, help_text="Null for a job that is older than the record of effects.")


class RowResultSerializer(QuantitySerializer):
    mprn = serializers.CharField()
    row = serializers.IntegerField(help_text="The line of the file, or the place in the JSON list, from 1.")
    result = serializers.ChoiceField(submissions.RESULTS)
    kwh_before = serializers.IntegerField(allow_null=True)
    above_soq = serializers.BooleanField(help_text="In the season, an actual quantity above the SOQ is a ratchet.")
    held_change = serializers.IntegerField(allow_null=True, help_text="Its id in `held-changes/`.")


class BatchSerializer(BatchSummarySerializer):
    rows = RowResultSerializer(many=True)


class BatchRefusalSerializer(serializers.Serializer):
    code = serializers.CharField()
    detail = serializers.CharField()
    errors = serializers.SerializerMethodField()

    @extend_schema_field(ErrorSerializer(many=True))
    def get_errors(self, refusal: dict[str, Any]) -> list[dict[str, Any]]:
        return [row_error(Fault(**fault)) for fault in refusal["faults"]]


class JobSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = fields.Link("api:job", "id")
    state = serializers.SerializerMethodField()
    created_at = serializers.DateTimeField()
    finished_at = serializers.DateTimeField(allow_null=True)
    summary = BatchSummarySerializer(source="result.summary", allow_null=True, help_text="Once it is done.")
    refusal = BatchRefusalSerializer(source="result.refusal", allow_null=True, help_text="If it was refused.")
    results = fields.Link("api:job-results", "id", help_text="Each row's result, or each fault, as CSV.")

    @extend_schema_field(serializers.ChoiceField([*Job.State.values, "refused"]))
    def get_state(self, job: Job) -> str:
        return "refused" if job.result and "refusal" in job.result else job.state


class DayFilters(filters.Filters):
    dated_by = "gas_day"
    estimated = filters.Flag()


class QuantityFilters(DayFilters):
    mprn = SiteFilter()


class QuantityList(ListView):
    model = DailyQuantity
    serializer_class = QuantitySerializer

    def rows(self) -> QuerySet[DailyQuantity]:
        day = OuterRef("gas_day")
        soq = SoqPeriod.objects.filter(site=OuterRef("site"), start__lte=day, end__gt=day).values("soq")
        return self.shipper_scope.days(DailyQuantity.objects.annotate(soq=Subquery(soq)))


class SiteQuantities(QuantityList):
    """List a site's daily quantities, for the days that you held it."""

    filterset_class = DayFilters
    ordering = ("gas_day",)
    orderings = {"gas_day": ordering, "-gas_day": ("-gas_day",)}

    def rows(self) -> QuerySet[DailyQuantity]:
        return super().rows().filter(site=self.shipper_scope.site(self.kwargs["mprn"]).site_id)


class Quantities(QuantityList):
    """List the daily quantities of all your sites, by MPRN and day."""

    filterset_class = QuantityFilters
    ordering = ("site__mprn", "gas_day")
    parser_classes = [SpooledJson, SpooledCsv, MultiPartParser]
    query_class = BatchOptions
    takes_uploads = True
    shows_effect = True

    def rows(self) -> QuerySet[DailyQuantity]:
        """Starting from its own sites spares a small shipper a walk through everyone's days."""
        one = self.request.query_params.get("mprn")
        return (
            super().rows() if one else super().rows().filter(site__in=self.shipper_scope.registrations().values("site"))
        )

    @extend_schema(
        request={
            "application/json": NewQuantitySerializer(many=True),
            "text/csv": OpenApiTypes.STR,
            "multipart/form-data": BatchFileSerializer,
        },
        responses={200: BatchSerializer, 202: JobSerializer},
    )
    def post(self, request: Request) -> Response:
        """Submit quantities for your Class 2 sites.

        A fault in any row refuses them all. A row for a stored day corrects it. One above the market breaker, or that
        lowers a ratchet after close-out, is held for the operator. A body above 500 kB becomes a job to poll.
        """
        file, dry_run = self.read(BatchFileSerializer)["file"], self.query["dry_run"]
        terms: dict[str, Any] = {"source": f"API: {shown(file.name)}", "user": self.actor, "dry_run": dry_run}
        if self.query["background"] or file.size > JOB_ABOVE_BYTES:
            job = JobSerializer(
                submission_jobs.start(file.chunks(), self.shipper_scope, **terms), context={"request": request}
            )
            return Response(job.data, 202, headers={"Location": job.data["url"]})
        with on_disk(file) as place:
            done = submissions.submit(place, self.shipper_scope, **terms)
        return Response({**done.summary(), "rows": done.rows.to_dicts()})


class JobRows(RowsView):
    model = Job
    serializer_class = JobSerializer

    def rows(self) -> QuerySet[Job]:
        return submission_jobs.jobs_of(self.shipper_scope)


class OneJob(JobRows, DetailView):
    """Poll a batch that became a job.

    It ends as `done`, or as `refused` with nothing loaded. One that `failed` is for the operator to retry.
    """


class JobResults(JobRows):
    """Download a finished job's result for each row."""

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY, (409, MEDIA_TYPE): ProblemSerializer})
    def get(self, request: Request, id: int) -> FileResponse:
        results = submission_jobs.results_of(self.shipper_scope.one(self.rows(), pk=id))
        return FileResponse(results.open("rb"), as_attachment=True, filename=f"job-{id}.csv", content_type="text/csv")
