"""Reports that jobs have made, or are making."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseNotAllowed
from django.utils.safestring import SafeString

from common.admin.jobs import state_badge
from common.backoffice import APPROVER, FINANCE, OPERATOR, Menu
from common.backoffice.lists import ListAdmin
from common.models import Job
from reporting.admin.reports.rendering import report_response
from reporting.models.stored import StoredReport
from reporting.services.reports import stored

SECONDS_BETWEEN_LOOKS = 2


@admin.register(StoredReport)
class StoredReportAdmin(ListAdmin):
    viewers = (OPERATOR, APPROVER, FINANCE)
    menu = Menu("Reports", "Stored reports", "inventory_2", 90)
    list_display = ("title", "state", "asked_by", "asked_at")
    search_fields = ("job__title",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[StoredReport]:
        return stored.readable(request.user).defer("outline")

    @admin.display(description="report")
    def title(self, report: StoredReport) -> str:
        return report.job.title

    def state(self, report: StoredReport) -> SafeString:
        return state_badge(report.job)

    @admin.display(description="asked for by")
    def asked_by(self, report: StoredReport) -> str:
        return str(report.job.user or "A command")

    @admin.display(description="asked for")
    def asked_at(self, report: StoredReport) -> Any:
        return report.job.created_at

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        report = self.find(request, object_id)
        if request.method not in ("GET", "HEAD"):
            return HttpResponseNotAllowed(["GET"])
        job, (done, total) = report.job, report.job.progress()
        context = {"opts": self.opts, "original": report, "job": job, "state": state_badge(job)}
        response = report_response(
            request,
            job.title,
            None,
            lambda: stored.result_of(report) if job.state == Job.State.DONE else None,
            template="reporting/stored.html",
            context={**context, "done": done, "total": total, "is_active": job.state in Job.ACTIVE},
        )
        if job.state in Job.ACTIVE:
            response["Refresh"] = SECONDS_BETWEEN_LOOKS
        return response
