"""The queue of requests to correct an AQ."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common.backoffice import OPERATOR, TRANSPORTER, Item, Menu, Panel, StepForm, badge, panel, step, url_of
from common.backoffice.buttons import Button
from common.backoffice.confirming import confirming
from common.backoffice.lists import choice_filter, codes_of
from common.clock import today
from common.errors import Refusal
from common.text import show_day
from register.admin.sections import site_button
from register.admin.site_lists import BySiteAdmin
from register.models import Shipper, SupplyPoint
from settlement.admin.aq.results import aq_over_time
from settlement.models.aqs import AqCorrection
from settlement.rules.aq.corrections import GROUNDS
from settlement.services.aq import corrections, terms

DECIDERS = (OPERATOR, TRANSPORTER)
TONES = {"requested": "warn", "accepted": "good", "rejected": "bad"}


class RequestForm(StepForm):
    mprn = forms.CharField(label="MPRN", max_length=10)
    aq = forms.IntegerField(label="New AQ", help_text="kWh a year.")
    ground = forms.ChoiceField(choices=list(GROUNDS.items()))
    evidence = forms.CharField(widget=forms.Textarea, help_text="What has changed, and how the AQ was estimated.")


class AcceptForm(StepForm):
    note = forms.CharField(widget=forms.Textarea, required=False, help_text="The shipper reads this.")


class RejectForm(StepForm):
    note = forms.CharField(label="Why", widget=forms.Textarea, help_text="The shipper reads this.")


def _is_open(correction: AqCorrection) -> bool:
    return correction.is_open


@admin.register(AqCorrection)
class AqCorrectionAdmin(BySiteAdmin):
    viewers = DECIDERS
    menu = Menu("Settlement", "AQ corrections", "published_with_changes", 62)
    page_template = "settlement/aq_correction.html"
    list_display = ("requested_on", "site", "shipper", "old_aq", "aq", "ground", "stage", "decided_on")
    list_filter = (
        choice_filter("state", "state", lambda: AqCorrection.State.choices),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    ordering = (F("decided_at").desc(nulls_first=True), "pk")  # Those still open, the oldest first.

    def get_queryset(self, request: HttpRequest) -> QuerySet[AqCorrection]:
        return corrections.visible_to(request.user)

    @admin.display(description="State", ordering="state")
    def stage(self, correction: AqCorrection) -> str:
        return badge(correction.get_state_display(), TONES.get(correction.state, ""))

    def page_context(self, request: HttpRequest, correction: AqCorrection) -> dict[str, Any]:
        context = {"correction": correction, "state": self.stage(correction), "result": correction.result}
        if correction.is_open:
            try:
                context["result"] = corrections.effect(correction, today())
            except Refusal as refusal:
                context["obstacle"] = str(refusal)
        return context | {"history": aq_over_time(correction.site), "terms": terms()}

    @step(
        "Request a correction",
        roles=(OPERATOR,),
        form=RequestForm,
        detail=False,
        icon="add",
        prompt="For the site's shipper, after a significant change in its use. For a wrong read, replace the read.",
    )
    def ask(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        return redirect(url_of(corrections.request(**data, as_of=today(), user=request.user)))

    @step(
        "Accept",
        roles=DECIDERS,
        form=AcceptForm,
        when=_is_open,
        icon="check",
        prompt="From the next 1st this is the site's AQ, for allocation and for charging.",
    )
    def accept(self, request: Any, correction: AqCorrection, data: dict[str, Any]) -> str:
        with confirming(request):
            result = corrections.accept(correction, note=data["note"], as_of=today(), user=request.user)
        return f"The AQ is {result.new_aq:,} kWh from {show_day(result.effective_from)}."

    @step("Reject", roles=DECIDERS, form=RejectForm, when=_is_open, icon="block", tone="danger")
    def reject(self, request: Any, correction: AqCorrection, data: dict[str, Any]) -> str:
        corrections.reject(correction, note=data["note"], as_of=today(), user=request.user)
        return "Rejected. The shipper is told why."

    @step("Withdraw", roles=(OPERATOR,), when=_is_open, icon="undo", tone="", prompt="Do this if the shipper asks.")
    def withdraw(self, request: Any, correction: AqCorrection, data: dict[str, Any]) -> str:
        corrections.withdraw(correction, as_of=today(), user=request.user)
        return "Withdrawn."


@panel(DECIDERS, order=64)
def open_corrections(request: HttpRequest, as_of: date) -> Panel:
    waiting = corrections.visible_to(request.user).filter(state=AqCorrection.State.REQUESTED)
    items = [
        Item(
            f"{one.site_id} · {one.old_aq:,} to {one.aq:,} kWh",
            url_of(one),
            f"{one.shipper_id} · requested on {show_day(one.requested_on)}",
        )
        for one in waiting.order_by("pk")[:5]
    ]
    url = f"{reverse('admin:settlement_aqcorrection_changelist')}?state=requested"
    return Panel("AQ corrections to decide", waiting.count(), items, url)


@site_button((OPERATOR,), order=60)
def correct_the_aq(request: HttpRequest, site: SupplyPoint) -> Button:
    url = f"{reverse('admin:settlement_aqcorrection_ask')}?mprn={site.pk}"
    return Button("Correct the AQ", url, "published_with_changes")
