"""The queue of rejected and waiting reads."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common.backoffice import OPERATOR, Item, Menu, Panel, badge, mprn_link, panel, step, url_of
from common.backoffice.confirming import confirming
from common.backoffice.lists import ListAdmin, choice_filter, codes_of
from common.clock import today
from common.text import show_day
from register.models import Shipper
from register.services.sites.registrations import registered
from settlement.admin.reads.forms import DismissForm, ReadForm
from settlement.admin.reads.reads import answer
from settlement.models.reads import MeterRead, QueuedRead
from settlement.rules.reads import reasons
from settlement.services.reads import submitting

NEIGHBOURS_SHOWN = 3
STATES = {"rejected": "Rejected", "waiting": "Waiting", "closed": "Dealt with"}


def _in_state(entries: Any, state: str) -> Any:
    return entries.exclude(closed_on=None) if state == "closed" else entries.open().filter(waiting=state == "waiting")


def _is_rejected(entry: QueuedRead) -> bool:
    return entry.status == "rejected"


def _queue_url() -> str:
    return reverse("admin:settlement_queuedread_changelist")


@admin.register(QueuedRead)
class QueuedReadAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Settlement", "Rejected reads", "report", 14)
    page_template = "settlement/queued_read.html"
    list_display = ("problem", "site", "read_date", "index", "kwh", "shipper", "received_on", "state")
    list_filter = (
        choice_filter("state", "state (open unless chosen)", lambda: STATES.items(), _in_state),
        choice_filter("code", "reason", lambda: reasons.TITLES.items()),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    search_fields = ("mprn__startswith",)
    search_help_text = "MPRN"
    ordering = ("waiting", "pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[QueuedRead]:
        """The list leads with what is still open."""
        listing = request.path == _queue_url() and not request.GET.get("state")
        return QueuedRead.objects.open() if listing else QueuedRead.objects.all()

    @admin.display(description="Reason", ordering="code")
    def problem(self, entry: QueuedRead) -> str:
        return reasons.TITLES[entry.code]

    @admin.display(description="MPRN", ordering="mprn")
    def site(self, entry: QueuedRead) -> str:
        return entry.mprn if entry.code in reasons.OF_UNKNOWN_SITES else mprn_link(entry.mprn)

    @admin.display(description="State")
    def state(self, entry: QueuedRead) -> str:
        return badge(entry.status.capitalize(), {"rejected": "bad", "waiting": "warn"}.get(entry.status, ""))

    def page_context(self, request: HttpRequest, entry: QueuedRead) -> dict[str, Any]:
        reads, day = MeterRead.objects.filter(site=entry.mprn), entry.read_date or today()
        earlier = reads.filter(read_date__lt=day).order_by("-read_date")[:NEIGHBOURS_SHOWN]
        later = reads.filter(read_date__gte=day).order_by("read_date")[:NEIGHBOURS_SHOWN]
        return {
            "entry": entry,
            "problem": reasons.TITLES[entry.code],
            "is_registered": bool(registered([entry.mprn])),
            "reads": [*reversed(earlier), *later],
        }

    @step(
        "Resubmit with override",
        roles=(OPERATOR,),
        when=lambda entry: _is_rejected(entry) and entry.code == reasons.NEEDS_OVERRIDE,
        icon="verified",
        prompt="This confirms that the read has been checked, and that its unusual energy is right.",
        template="settlement/queued_read_step.html",
    )
    def override(self, request: Any, entry: QueuedRead, data: dict[str, Any]) -> HttpResponseBase:
        return self._resubmit(request, entry, {"override": True})

    @step(
        "Correct and resubmit",
        roles=(OPERATOR,),
        form=ReadForm,
        when=_is_rejected,
        icon="edit",
        tone="",
        template="settlement/queued_read_step.html",
    )
    def resubmit(self, request: Any, entry: QueuedRead, data: dict[str, Any]) -> HttpResponseBase:
        return self._resubmit(request, entry, data)

    @step("Dismiss", roles=(OPERATOR,), form=DismissForm, when=_is_rejected, icon="block", tone="danger")
    def dismiss(self, request: Any, entry: QueuedRead, data: dict[str, Any]) -> str:
        submitting.dismiss(entry, data["note"], as_of=today(), user=request.user)
        return "Dismissed."

    def _resubmit(self, request: Any, entry: QueuedRead, changes: dict[str, Any]) -> HttpResponseBase:
        with confirming(request):
            result = submitting.resubmit(entry, changes, as_of=today(), user=request.user)
        return answer(request, result) or redirect(_queue_url())


@panel((OPERATOR,), order=55)
def rejected_reads(request: HttpRequest, as_of: date) -> Panel:
    entries = QueuedRead.objects.open()
    items = [
        Item(
            f"{entry.mprn or f'Row {entry.row}'} · {reasons.TITLES[entry.code]}",
            url_of(entry),
            " · ".join(filter(None, [entry.shipper_id, show_day(entry.read_date) if entry.read_date else ""])),
            "Waiting" if entry.waiting else "",
            "warn",
        )
        for entry in entries.order_by("waiting", "pk")[:5]
    ]
    return Panel("Rejected reads", entries.count(), items, _queue_url())
