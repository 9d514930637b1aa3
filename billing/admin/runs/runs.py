"""Billing runs: make a draft, compare it with the last, and issue or discard it."""

from datetime import date
from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.db.models import Count, F, Min, QuerySet, Sum
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from billing.admin.lists import BILLERS, amount
from billing.admin.runs.movements import comparison_context, sites_context
from billing.models import Run
from billing.models.invoices import DOCUMENT_FIELDS
from billing.rules.accounts.terms import due_date
from billing.services.runs import approval, drafts, runs
from billing.services.runs.run_types import RUN_TYPES
from common.backoffice import (
    APPROVER,
    OPERATOR,
    Item,
    Menu,
    Panel,
    StepForm,
    badge,
    panel,
    step,
    url_of,
    view,
)
from common.backoffice.actions import Action
from common.backoffice.lists import ListAdmin, choice_filter
from common.calendar import parse_month
from common.clock import today
from common.errors import Refusal
from common.models import Job
from common.services import dispatch
from common.text import count_of, show_day, show_pounds

INVOICES_SHOWN = CAUSES_SHOWN = 12
_TONES: dict[str, str] = {Run.State.BUILDING: "info", Run.State.DRAFT: "warn", Run.State.ISSUED: "good"}
_SUMS = {
    "count": Count("invoices"),
    "net": Sum("invoices__net_pence", default=0),
    "gross": Sum(F("invoices__net_pence") + F("invoices__vat_pence"), default=0),
}


def _is_draft(run: Run) -> bool:
    return run.state == Run.State.DRAFT


def _is_built(run: Run) -> bool:
    return run.state in (Run.State.DRAFT, Run.State.ISSUED)


def _is_open(run: Run) -> bool:
    return run.state in (Run.State.DRAFT, Run.State.BUILDING)


def _has_stopped(run: Run) -> bool:
    return run.state == Run.State.BUILDING and run.job is not None and run.job.state not in Job.ACTIVE


def _has_failed(run: Run) -> bool:
    return _has_stopped(run) and run.job is not None and run.job.state == Job.State.FAILED


class StartForm(StepForm):
    type = forms.ChoiceField(choices=Run.Type.choices)
    month = forms.CharField(widget=forms.TextInput({"type": "month"}), help_text="The month to be billed, as YYYY-MM.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.as_of = today()
        self.next_runs = drafts.next_runs(self.as_of)
        run_type, month, _ = self.next_runs[0]
        self.initial = {"type": run_type, "month": f"{month:%Y-%m}", **self.initial}

    def clean_month(self) -> date:
        try:
            return parse_month(self.cleaned_data["month"])
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from refusal


class IssueForm(StepForm):
    """Warnings are worked out again when the form is sent, so one that arose meanwhile must be read too."""

    read = forms.BooleanField(
        label="I have read the warnings, and want to issue it as it is",
        error_messages={"required": "Read the warnings above, and tick this to go on."},
    )
    cautions_seen = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.tax_point = today()
        approval.check_issue(self.obj, self.tax_point, cast(User, self.request.user))
        self.cautions = drafts.cautions(self.obj, self.tax_point)
        self.due_on = due_date(self.tax_point)
        self.initial["cautions_seen"] = seen = " ".join(self.cautions)
        if not self.cautions:
            del self.fields["read"]
        elif self.is_bound and self.data.get("cautions_seen", seen) != seen:
            self.data = {"version": self.data.get("version"), "cautions_seen": seen}

    def clean_cautions_seen(self) -> str:
        return " ".join(self.cautions)


@admin.register(Run)
class RunAdmin(ListAdmin):
    viewers = BILLERS
    menu = Menu("Billing", "Billing runs", "play_circle", 10)
    page_template = "billing/run.html"
    list_display = ("name", "stage", "invoice_count", "net", "gross", "issued_on", "by")
    list_filter = (
        choice_filter("state", "state", lambda: Run.State.choices),
        choice_filter("type", "type", lambda: Run.Type.choices),
    )
    ordering = ("-month", "-pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        return Run.objects.select_related("job", "closed_by").annotate(**_SUMS)

    @admin.display(description="Run", ordering="month")
    def name(self, run: Run) -> str:
        return str(run)

    @admin.display(description="State", ordering="state")
    def stage(self, run: Run) -> str:
        if _has_stopped(run):
            return badge("Stopped", "bad")
        return badge(run.get_state_display(), _TONES.get(run.state, ""))

    @admin.display(description="Invoices", ordering="count")
    def invoice_count(self, run: Any) -> str:
        return f"{run.count:,}" if _is_built(run) else "–"

    @admin.display(description="Net", ordering="net")
    def net(self, run: Any) -> str:
        return amount(run.net if _is_built(run) else None)

    @admin.display(description="With VAT", ordering="gross")
    def gross(self, run: Any) -> str:
        return amount(run.gross if _is_built(run) else None)

    @admin.display(description="By")
    def by(self, run: Run) -> str:
        return str(run.closed_by or "–")

    def buttons(self, request: Any, obj: Any = None) -> list[tuple[Action, str]]:
        found = super().buttons(request, obj)
        return [pair for pair in found if pair[0].name != "issue" or not approval.why_not_issued_by(obj, request.user)]

    def page_context(self, request: Any, run: Run) -> dict[str, Any]:
        context = {"run": run, "stage": self.stage(run), "scheduled_on": RUN_TYPES[run.type].scheduled_on(run.month)}
        if run.state == Run.State.BUILDING and run.job:
            done, total = run.job.progress()
            return context | {"done": done, "total": total, "stopped": _has_stopped(run)}
        if not _is_built(run):
            return context
        causes = run.holds.values("cause").annotate(sites=Count("site", distinct=True), first=Min("site"))
        return context | {
            "built": True,
            "cautions": drafts.cautions(run, today()) if _is_draft(run) else [],
            "not_yours": _is_draft(run) and approval.why_not_issued_by(run, request.user),
            "left_unissued": _is_draft(run) and run.job and run.job.params.get("issue"),
            "causes": causes.order_by("-sites", "cause")[:CAUSES_SHOWN],
            "invoices": run.invoices.defer(*DOCUMENT_FIELDS).order_by("shipper_id", "network_id")[:INVOICES_SHOWN],
            **comparison_context(run),
        }

    @step("Start a draft", roles=(OPERATOR,), form=StartForm, icon="add", detail=False, template="billing/start.html")
    def start(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        return redirect(url_of(drafts.start(data["type"], data["month"], today(), request.user)))

    @step("Issue", roles=(APPROVER,), form=IssueForm, when=_is_draft, icon="send", template="billing/issue.html")
    def issue(self, request: Any, run: Any, data: dict[str, Any]) -> str:
        drafts.issue(run, today(), request.user, data["cautions_seen"])
        return f"The {run} is issued, with {count_of(run.count, 'invoice')}."

    @step(
        "Make it again",
        roles=(OPERATOR,),
        when=_is_draft,
        prompt="This discards the draft, and makes a new one from today’s facts.",
        icon="refresh",
        tone="",
    )
    def remake(self, request: Any, run: Run, data: dict[str, Any]) -> HttpResponseBase:
        fresh = drafts.remake(run, today(), request.user)
        messages.success(request, "The old draft was discarded.")
        return redirect(url_of(fresh))

    @step("Try again", roles=(OPERATOR,), when=_has_failed, prompt="The parts that were done are kept.", icon="replay")
    def retry(self, request: HttpRequest, run: Any, data: dict[str, Any]) -> str:
        dispatch.relaunch(run.job, today())
        return "The run has been started again."

    @step(
        "Discard",
        roles=(OPERATOR,),
        when=_is_open,
        prompt="The draft and its lines are deleted. No number has been used, and no shipper has seen it.",
        icon="delete",
        tone="danger",
    )
    def discard(self, request: Any, run: Run, data: dict[str, Any]) -> str:
        runs.discard(run, request.user)
        return f"The {run} was discarded."

    @view("Sites that moved", when=_is_built, icon="compare_arrows")
    def sites(self, request: HttpRequest, run: Run) -> HttpResponseBase:
        context = sites_context(run, request.GET.get("shipper", ""), request.GET.get("code", ""))
        return self.render(request, "billing/run_sites.html", "Sites that moved", context, run)


@panel(BILLERS, order=30)
def drafts_to_approve(request: HttpRequest, as_of: date) -> Panel:
    waiting: list[Any] = list(Run.objects.filter(state=Run.State.DRAFT).annotate(**_SUMS).order_by("month", "pk"))
    items = []
    for run in waiting:
        day = RUN_TYPES[run.type].scheduled_on(run.month)
        detail = f"{count_of(run.count, 'invoice')}, {show_pounds(run.gross)} with VAT"
        items.append(Item(str(run), url_of(run), detail, f"Issue by {show_day(day)}", "bad" if day < as_of else "warn"))
    return Panel(
        "Drafts to approve", len(items), items, f"{reverse('admin:billing_run_changelist')}?state__exact=draft"
    )
