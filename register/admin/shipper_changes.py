"""Changes of shipper, and the terms of the register's services."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common.backoffice import OPERATOR, Menu, StepForm, badge, step, url_of
from common.backoffice.buttons import Button
from common.backoffice.confirming import confirming
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import choice_filter, codes_of
from common.clock import today
from register.admin.sections import SITE_VIEWERS, site_button, site_section
from register.admin.site_forms import SiteAndShipperForm
from register.admin.site_lists import BySiteAdmin
from register.models import Shipper, SupplyPoint
from register.models.service_terms import ServiceTerm
from register.models.shipper_changes import ShipperChange
from register.resources.service_terms import SERVICE_TERMS
from register.services.sites import shipper_changes

State = ShipperChange.State
TONES: dict[str, str] = {State.REQUESTED: "warn", State.REGISTERED: "good"}


class ChangeForm(SiteAndShipperForm):
    effective_from = forms.DateField(label="Its first gas day", help_text="Today or later. A file records history.")


class RejectForm(StepForm):
    reason = forms.CharField(max_length=500, help_text="Both shippers are shown this.")


def _is_open(change: ShipperChange) -> bool:
    return change.is_open


@admin.register(ShipperChange)
class ShipperChangeAdmin(BySiteAdmin):
    viewers = SITE_VIEWERS
    menu = Menu("Register", "Changes of shipper", "swap_horiz", 22)
    page_template = "register/services/shipper_change.html"
    list_display = ("effective_from", "site", "outgoing", "incoming", "requested_on", "status")
    list_filter = (
        choice_filter("state", "state", lambda: State.choices),
        choice_filter("incoming", "incoming", codes_of(Shipper)),
        choice_filter("outgoing", "outgoing", codes_of(Shipper)),
    )
    ordering = ("-pk",)

    @admin.display(description="State", ordering="state")
    def status(self, change: ShipperChange) -> str:
        return badge(change.get_state_display(), TONES.get(change.state, ""))

    def page_context(self, request: HttpRequest, change: ShipperChange) -> dict[str, Any]:
        return {"change": change, "status": self.status(change)}

    @step(
        "Change a site’s shipper",
        roles=(OPERATOR,),
        form=ChangeForm,
        detail=False,
        icon="swap_horiz",
        prompt="This is registered at once, with no time to object. Both shippers are told.",
    )
    def start(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        with confirming(request):
            change = shipper_changes.change_shipper(**data, as_of=today(), user=request.user)
        messages.success(request, "Registered.")
        return redirect(url_of(change))

    @step("Register now", roles=(OPERATOR,), when=_is_open, icon="check", prompt="This ends the time to object.")
    def register_now(self, request: Any, change: ShipperChange, data: dict[str, Any]) -> str:
        with confirming(request):
            shipper_changes.register_change(change, as_of=today(), user=request.user)
        return "Registered."

    @step("Reject", roles=(OPERATOR,), form=RejectForm, when=_is_open, icon="block", tone="danger")
    def reject(self, request: Any, change: ShipperChange, data: dict[str, Any]) -> str:
        shipper_changes.stop_change(change, State.REJECTED, data["reason"], as_of=today(), user=request.user)
        return "Rejected."


@admin.register(ServiceTerm)
class ServiceTermAdmin(FactAdmin):
    kind = SERVICE_TERMS
    by_hand = ("correct",)
    menu = Menu("Prices and rules", "Service terms", "schedule", 64)
    list_display = ("meaning", "value", "term")

    @admin.display(description="What it sets")
    def meaning(self, term: ServiceTerm) -> str:
        return str(term)


@site_button((OPERATOR,), order=60)
def change_shipper(request: HttpRequest, site: SupplyPoint) -> Button:
    return Button("Change shipper", f"{reverse('admin:register_shipperchange_start')}?mprn={site.pk}", "swap_horiz")


@site_section(SITE_VIEWERS, order=5)
def change_under_way(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    coming = site.shipper_changes.filter(state__in=TONES, effective_from__gt=today()).order_by("effective_from")
    return ("register/services/site_shipper_changes.html", {"changes": coming}) if coming else None
