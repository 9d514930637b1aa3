"""The transporter's queue of must reads."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common.backoffice import OPERATOR, TRANSPORTER, Item, Menu, Panel, StepForm, badge, panel, step, url_of
from common.backoffice.lists import choice_filter, codes_of
from common.clock import today
from common.text import count_of, show_day
from register.admin.site_lists import BySiteAdmin
from register.models import Network, Shipper
from register.services.access.networks import acts_in
from settlement.admin.reads.forms import IndexForm
from settlement.models.meters import Meter
from settlement.models.reads import MeterRead, QueuedRead
from settlement.models.safeguards import MustRead
from settlement.services.safeguards import must_reads, visits

WORKERS = (OPERATOR, TRANSPORTER)
QUEUE = "admin:settlement_mustread_changelist"


class ObtainedForm(IndexForm):
    read_date = forms.DateField(initial=today)
    field_order = ["read_date", "index"]


class VisitForm(StepForm):
    note = forms.CharField(
        max_length=200, label="What happened", help_text="Leave out anything about the customer’s health or needs."
    )


def _is_open(must_read: MustRead) -> bool:
    return must_read.is_open


@admin.register(MustRead)
class MustReadAdmin(BySiteAdmin):
    viewers = WORKERS
    menu = Menu("Settlement", "Must reads", "directions_walk", 17)
    page_template = "settlement/safeguards/must_read.html"
    list_display = ("place", "site", "network", "shipper", "read_group", "last_read_on", "visited_on", "status")
    list_filter = (
        choice_filter("state", "state (open unless chosen)", lambda: MustRead.State.choices),
        choice_filter("network", "network", codes_of(Network)),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    ordering = ("due_on", "pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[MustRead]:
        found: Any = must_reads.visible_to(request.user)
        return found.open() if request.path == reverse(QUEUE) and not request.GET.get("state") else found

    @admin.display(description="Site")
    def place(self, must_read: Any) -> str:
        return ", ".join(filter(None, [must_read.name, must_read.postcode])) or str(must_read)

    @admin.display(description="State", ordering="due_on")
    def status(self, must_read: MustRead) -> str:
        if must_read.is_open:
            return badge(f"Due since {show_day(must_read.due_on)}", "warn")
        return badge(must_read.get_state_display(), "" if must_read.state == MustRead.State.LAPSED else "good")

    def page_context(self, request: HttpRequest, must_read: MustRead) -> dict[str, Any]:
        mprn = must_read.site_id
        reads = MeterRead.objects.filter(site=mprn).order_by("pk")
        return {
            "must_read": must_read,
            "place": self.place(must_read),
            "status": self.status(must_read),
            "meter": Meter.objects.filter(site=mprn, effective_from__lte=today()).order_by("effective_from").last(),
            "last": must_read.last_read_on and reads.filter(read_date=must_read.last_read_on).last(),
            "obtained": must_read.obtained_on and reads.filter(read_date=must_read.obtained_on).last(),
            "waiting": QueuedRead.objects.waiting().filter(mprn=mprn).first(),
            "may_see_priority": acts_in(request.user, must_read.network_id),
        }

    @step("Record the read", roles=WORKERS, form=ObtainedForm, when=_is_open, icon="pin")
    def record_read(self, request: Any, must_read: MustRead, data: dict[str, Any]) -> HttpResponseBase:
        result = visits.record_read(must_read, data, as_of=today(), user=request.user)
        if result.status == "waiting":
            messages.warning(request, result.reason)
        else:
            messages.success(request, f"The read at {must_read.site_id} is accepted, and the must read is closed.")
        return redirect(QUEUE)

    @step("No read obtained", roles=WORKERS, form=VisitForm, when=_is_open, icon="door_front", tone="")
    def failed_visit(self, request: Any, must_read: MustRead, data: dict[str, Any]) -> str:
        visits.record_failed_visit(must_read, data["note"], as_of=today(), user=request.user)
        return "Noted. It stays in the queue."

    @step(
        "Look for unread meters",
        roles=(OPERATOR,),
        detail=False,
        icon="refresh",
        tone="",
        prompt="The daily work does this too. Each shipper is told of its new must reads.",
    )
    def review(self, request: Any, data: dict[str, Any]) -> str:
        return f"Raised {count_of(must_reads.review(today()), 'must read')}."


@panel(WORKERS, order=57)
def open_must_reads(request: HttpRequest, as_of: date) -> Panel:
    found: Any = must_reads.visible_to(request.user).filter(state=MustRead.State.OPEN)
    items = [
        Item(one.name or one.site_id, url_of(one), f"{one.site_id} · due since {show_day(one.due_on)}")
        for one in found.order_by("due_on", "pk")[:5]
    ]
    return Panel("Must reads", found.count(), items, reverse(QUEUE))
