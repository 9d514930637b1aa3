"""The only pages that show a priority status, and the log of who has looked at what."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.formats import localize
from django.utils.timezone import localtime

from common.backoffice import OPERATOR, Form, Menu, link, may_act, page, render_page
from common.backoffice.buttons import Button
from common.backoffice.lists import choice_filter, codes_of
from common.clock import today
from common.errors import NotFound
from register.admin.sections import site_button
from register.admin.site_forms import mprn_field
from register.admin.site_lists import BySiteAdmin
from register.models import Shipper, SupplyPoint
from register.models.disclosures import Look, Need
from register.services.access import priority

LOOKS_SHOWN = 10
LISTED = (Look.Subject.CONSUMPTION, Look.Subject.PRIORITY)
"""That a status was set would hint that there is one, so that is shown only beside the status."""


class FindForm(Form):
    mprn = mprn_field()


class StatusForm(Form):
    priority = forms.BooleanField(
        required=False, label="Priority customer", help_text="Among the last to lose supply in an emergency."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields |= {need.value: forms.BooleanField(required=False, label=need.label) for need in Need}


@page("priority/", "priority", priority.ROLES, Menu("Register", "Priority status", "health_and_safety", 26))
def find(request: HttpRequest) -> HttpResponseBase:
    form, allowed = FindForm(request.GET or None), may_act(request.user, priority.ROLES)
    if allowed and form.is_valid():
        try:
            site = priority.site_for(request.user, form.cleaned_data["mprn"], today())
            return redirect("admin:site_priority", site.site_id)
        except NotFound:
            form.add_error("mprn", "No site in your networks has this MPRN.")
    context = {"form": form, "allowed": allowed}
    return render_page(request, "register/services/find_priority.html", "Priority status", context)


@page("priority/<slug:mprn>/", "site_priority", priority.ROLES)
def site_priority(request: HttpRequest, mprn: str) -> HttpResponseBase:
    may_set = may_act(request.user, (OPERATOR,))
    if not may_act(request.user, priority.ROLES) or (request.method == "POST" and not may_set):
        raise PermissionDenied
    try:
        site = priority.site_for(request.user, mprn, today())
    except NotFound as error:
        raise Http404 from error
    if request.method == "POST" and (form := StatusForm(request.POST)).is_valid():
        ticked = form.cleaned_data
        needs = [need for need in Need.values if ticked[need]]
        priority.set_status(mprn, priority=ticked["priority"], needs=needs, as_of=today(), user=request.user)
        messages.success(request, "Saved.")
        return redirect(request.path)
    status = priority.shown_to_staff(mprn, request.user, today())
    looks = Look.objects.filter(site=mprn).exclude(subject=Look.Subject.CONSUMPTION).select_related("user")
    context = {
        "place": site,
        "status": status,
        "needs": [Need(need).label for need in status.needs],
        "form": may_set and StatusForm(initial={"priority": status.priority, **dict.fromkeys(status.needs, True)}),
        "looks": looks.order_by("-pk")[:LOOKS_SHOWN] if may_set else (),
    }
    return render_page(request, "register/services/priority.html", f"Priority status of {mprn}", context)


@site_button((OPERATOR,), order=70)
def priority_status(request: HttpRequest, site: SupplyPoint) -> Button:
    """Every site has it, so it gives nothing away."""
    return Button("Priority status", reverse("admin:site_priority", args=[site.pk]), "health_and_safety")


@admin.register(Look)
class LookAdmin(BySiteAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Register", "Access log", "visibility", 28)
    list_display = ("when", "site", "subject", "who", "shipper", "under")
    list_display_links = None
    list_filter = (
        choice_filter("subject", "what", lambda: [(subject.value, subject.label) for subject in LISTED]),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    fields = ("when", "subject", "who", "under")
    ordering = ("-pk",)
    sortable_by = ()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Look]:
        return Look.objects.filter(subject__in=LISTED).select_related("user", "grant")

    @admin.display(description="When")
    def when(self, look: Look) -> str:
        return localize(localtime(look.at))

    @admin.display(description="Log-in or token")
    def who(self, look: Look) -> str:
        return str(look.user or "–")

    @admin.display(description="Under")
    def under(self, look: Look) -> str:
        return link(look.grant, f"Grant {look.grant_id}") if look.grant else "–"
