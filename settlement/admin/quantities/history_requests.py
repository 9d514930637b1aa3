"""Deciding requests for a site's consumption. It is here, above the register, so as to show what would be seen."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common.backoffice import OPERATOR, Chart, Item, Menu, Panel, StepForm, badge, panel, step, url_of
from common.backoffice.lists import ListAdmin, choice_filter, codes_of
from common.clock import today
from common.periods import Period
from common.text import show_day, show_period
from register.admin.site_forms import SiteAndShipperForm
from register.models import Shipper
from register.models.disclosures import HistoryRequest
from register.services.access import history_requests
from register.services.sites.overview import overviews
from settlement.services.quantities import consumption

State = HistoryRequest.State
TONES = {"requested": "warn", "granted": "good"}
LOOKS_SHOWN = 50


class AskForm(SiteAndShipperForm):
    reason = forms.CharField(max_length=500, help_text="Why the shipper wants it, and on whose authority.")


class NoteForm(StepForm):
    note = forms.CharField(max_length=500, label="Why", help_text="For the record. The shipper is not shown this.")


def _is(status: str) -> Any:
    return lambda asked: asked.status_on(today()) == status


@admin.register(HistoryRequest)
class HistoryRequestAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Register", "Consumption requests", "query_stats", 24)
    page_template = "settlement/history_request.html"
    list_display = ("mprn", "shipper", "requested_on", "reason", "open_until", "status")
    list_filter = (
        choice_filter("state", "decision", lambda: State.choices),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    search_fields = ("mprn__startswith",)
    search_help_text = "MPRN"

    def get_ordering(self, request: HttpRequest) -> Any:
        """Those still to be decided lead, the oldest first."""
        return Case(When(state=State.REQUESTED, then="pk")).asc(nulls_last=True), "-pk"

    @admin.display(description="Status")
    def status(self, asked: HistoryRequest) -> str:
        status = asked.status_on(today())
        return badge(status.capitalize(), TONES.get(status, ""))

    def page_context(self, request: HttpRequest, asked: HistoryRequest) -> dict[str, Any]:
        period = asked.period if asked.history_from else consumption.last_months(today())
        return {
            "asked": asked,
            "status": self.status(asked),
            "now": overviews([asked.mprn], today()).get(asked.mprn),
            "chart": _chart(asked.mprn, period),
            "looks": asked.looks.select_related("user").order_by("-pk")[:LOOKS_SHOWN],
        }

    @step("Record a request", roles=(OPERATOR,), form=AskForm, detail=False, icon="add", tone="")
    def ask(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        return redirect(url_of(history_requests.ask(**data, as_of=today(), user=request.user)))

    @step(
        "Grant",
        roles=(OPERATOR,),
        when=_is("requested"),
        icon="check",
        prompt="The shipper will see this site’s consumption for a limited time, and nothing else about it.",
    )
    def grant(self, request: Any, asked: HistoryRequest, data: dict[str, Any]) -> str:
        history_requests.grant(asked, as_of=today(), user=request.user)
        return "Granted."

    @step("Refuse", roles=(OPERATOR,), form=NoteForm, when=_is("requested"), icon="block", tone="danger")
    def refuse(self, request: Any, asked: HistoryRequest, data: dict[str, Any]) -> str:
        history_requests.refuse(asked, data["note"], as_of=today(), user=request.user)
        return "Refused."

    @step("Revoke", roles=(OPERATOR,), form=NoteForm, when=_is("granted"), icon="block", tone="danger")
    def revoke(self, request: Any, asked: HistoryRequest, data: dict[str, Any]) -> str:
        history_requests.revoke(asked, data["note"], as_of=today(), user=request.user)
        return "Revoked."


def _chart(mprn: str, period: Period) -> Chart | None:
    rates = [(usage, usage.kwh / usage.period.days) for usage in consumption.usage_in(mprn, period)]
    if not rates:
        return None
    chart = Chart(f"What a grant shows: {show_period(period)}", "kWh a day", period, (0, max(r for _, r in rates)))
    for usage, rate in rates:
        series, label = ("grey", "Estimated") if usage.estimated else ("a", "Metered")
        tip = f"{show_period(usage.period)}: {usage.kwh:,} kWh"
        chart.box(usage.start, usage.end, 0, rate, series, label=label, tip=tip)
    return chart


@panel((OPERATOR,), order=72)
def undecided(request: HttpRequest, as_of: date) -> Panel:
    found = HistoryRequest.objects.filter(state=State.REQUESTED).order_by("pk")
    items = [Item(str(one), url_of(one), f"Asked on {show_day(one.requested_on)}") for one in found[:5]]
    return Panel("Consumption requests", found.count(), items, reverse("admin:register_historyrequest_changelist"))
