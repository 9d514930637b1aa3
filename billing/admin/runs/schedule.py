"""The schedule: whether it is alive, the runs that it will make, and what holds any of them up."""

from datetime import date

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from billing.services.runs.scheduled_runs import outlook
from common.admin.jobs import RUNNERS, state_badge
from common.backoffice import Item, Menu, Panel, page, panel, render_page
from common.clock import today
from common.services import schedule, worker_health
from common.text import show_day

DAYS_SHOWN = 10


@page("schedule/", "schedule", RUNNERS, Menu("System", "Schedule", "schedule", order=20))
def show_schedule(request: HttpRequest) -> HttpResponseBase:
    as_of = today()
    context = {
        "vitals": worker_health.read(timezone.now()),
        "daily_at": settings.PAWL_DAILY_AT,
        "mode": settings.PAWL_SCHEDULED_RUNS,
        "sends_email": settings.PAWL_SENDS_EMAIL,
        "runs": [(run, run.is_due(as_of)) for run in outlook(as_of)],
        "steps": schedule.steps(),
        "days": [(job, state_badge(job)) for job in schedule.days().reverse()[:DAYS_SHOWN]],
    }
    return render_page(request, "work/schedule.html", "Schedule", context)


@panel(RUNNERS, order=10)
def runs_held_up(request: HttpRequest, as_of: date) -> Panel:
    url = reverse("admin:schedule")
    items = [
        Item(str(run), url, run.obstacle, f"Due {show_day(run.due_on)}", "warn")
        for run in outlook(as_of)
        if run.obstacle and run.due_on and run.is_due(as_of)
    ]
    return Panel("Scheduled runs held up", len(items), items, url)
