"""Jobs: what is running, what failed and why, and whether anything is taking them."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Case, Count, IntegerField, OuterRef, QuerySet, Subquery, When
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.text import Truncator

from common.backoffice import (
    APPROVER,
    FINANCE,
    OPERATOR,
    Item,
    Menu,
    Panel,
    badge,
    banner,
    panel,
    step,
    url_of,
)
from common.backoffice.lists import ListAdmin, choice_filter
from common.clock import today
from common.models import Job, Shard
from common.services import dispatch, jobs, worker_health

RUNNERS = (OPERATOR, APPROVER)
TONES: dict[str, str] = {
    Job.State.DONE: "good",
    Job.State.FAILED: "bad",
    Job.State.RUNNING: "info",
    Job.State.WAITING: "warn",
}
MOST_SHARDS_SHOWN = 100


def state_badge(job: Job) -> SafeString:
    return badge(job.get_state_display(), TONES.get(job.state, ""))


def _count(shards: QuerySet[Shard]) -> Subquery:
    # Not a join, which would count every job's shards to show one page.
    counted = shards.filter(job=OuterRef("pk")).values("job").annotate(count=Count("pk")).values("count")
    return Subquery(counted, output_field=IntegerField())


@admin.register(Job)
class JobAdmin(ListAdmin):
    viewers = RUNNERS
    menu = Menu("System", "Jobs", "manufacturing", order=10)
    page_template = "work/job.html"
    list_display = ("title", "shown_state", "shown_progress", "shown_error", "asked_by", "created_at")
    list_filter = (
        choice_filter("state", "state", lambda: Job.State.choices),
        choice_filter("kind", "kind", lambda: sorted(jobs.KINDS)),
    )
    list_select_related = ("user",)
    search_fields = ("title", "error")
    ordering = (Case(When(state=Job.State.FAILED, then=0), When(state__in=Job.ACTIVE, then=1), default=2).asc(), "-pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        shards = Shard.objects.all()
        return super().get_queryset(request).annotate(total=_count(shards), done=_count(shards.exclude(done_at=None)))

    @admin.display(description="state", ordering="state")
    def shown_state(self, job: Job) -> SafeString:
        return state_badge(job)

    @admin.display(description="progress")
    def shown_progress(self, job: Any) -> SafeString | str:
        if not job.total:
            return "–"
        return format_html(
            '<span class="p-progress"><progress value="{0}" max="{1}" aria-hidden="true"></progress>{0} of {1}</span>',
            job.done or 0,
            job.total,
        )

    @admin.display(description="error")
    def shown_error(self, job: Job) -> str:
        return Truncator(job.error).chars(80) or "–"

    @admin.display(description="asked for by")
    def asked_by(self, job: Job) -> str:
        return str(job.user or ("The schedule" if job.parent_id or jobs.is_in_order(job) else "A command"))

    def page_context(self, request: HttpRequest, job: Job) -> dict[str, Any]:
        shards = job.shards.order_by(Case(When(error="", then=1), default=0), "number")
        subjects = [getattr(job, link.name, None) for link in Job._meta.related_objects if link.one_to_one]
        return {
            "job": job,
            "state": state_badge(job),
            "progress": self.shown_progress(job),
            "asked_by": self.asked_by(job),
            "is_active": job.state in Job.ACTIVE,
            "in_order": jobs.is_in_order(job),
            "shards": shards[:MOST_SHARDS_SHOWN],
            "subjects": [subject for subject in subjects if subject],
            "children": [(child, state_badge(child)) for child in job.children.order_by("pk")[:MOST_SHARDS_SHOWN]],
        }

    @step(
        "Retry",
        roles=RUNNERS,
        icon="replay",
        when=lambda job: job.state == Job.State.FAILED,
        prompt="The job goes on from where it stopped. What is already done is not done again.",
    )
    def retry(self, request: HttpRequest, job: Job, data: dict[str, Any]) -> str:
        dispatch.relaunch(job, today())
        self.log_change(request, job, "Retried.")
        return "The job is queued again."


@panel(RUNNERS, order=5)
def failed_jobs(request: HttpRequest, as_of: date) -> Panel:
    failed = Job.objects.filter(state=Job.State.FAILED).order_by("pk")
    items = [Item(job.title, url_of(job), Truncator(job.error).chars(120), "Failed", "bad") for job in failed[:5]]
    return Panel("Failed jobs", failed.count(), items, f"{reverse('admin:common_job_changelist')}?state__exact=failed")


@banner((*RUNNERS, FINANCE))
def jobs_are_waiting(request: HttpRequest) -> str | None:
    return worker_health.read(timezone.now()).warning()
