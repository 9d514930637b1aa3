"""The screens of accepted and estimated reads, and their sections on other pages."""

from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html_join

from common.backoffice import OPERATOR, Menu, Slot, badge, step, url_of
from common.backoffice.buttons import Button
from common.backoffice.confirming import confirming
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import choice_filter, codes_of
from common.clock import today
from register.admin.sections import SITE_VIEWERS, site_button, site_section
from register.admin.site_lists import BySiteAdmin
from register.models import Shipper, SupplyPoint
from settlement.admin.reads.forms import ReadForm, ReplaceForm
from settlement.models.reads import MeterRead, QueuedRead, TransferRead
from settlement.resources.reads import READS
from settlement.services.reads import submitting, working
from settlement.services.reads.transfers import current_estimates

read_section: Slot[MeterRead] = Slot()
"""Where upper apps add to a read's page."""

READS_SHOWN = 7
MARKS = {"late": {"late": True}, "override": {"override": True}, "replaced": {"replaced_on__isnull": False}}


def answer(request: HttpRequest, result: submitting.Result) -> HttpResponseBase | None:
    """Say what came of a read. One that was not accepted leads to its place in the queue."""
    if result.rejection is None:
        messages.success(request, "Accepted." if result.kwh is None else f"Accepted: {result.kwh:,} kWh.")
        return None
    messages.warning(request, "The read is waiting." if result.status == "waiting" else "The read was rejected.")
    return redirect(url_of(QueuedRead(pk=result.rejection)))


def _marked(reads: QuerySet[MeterRead], mark: str) -> QuerySet[MeterRead]:
    return reads.filter(**MARKS[mark]) if mark in MARKS else reads.none()


@admin.register(MeterRead)
class MeterReadAdmin(BySiteAdmin, FactAdmin):
    kind = READS
    viewers = SITE_VIEWERS
    by_hand = ("void",)
    menu = Menu("Settlement", "Meter reads", "pin", 12)
    page_template = "settlement/read.html"
    list_display = ("read_date", "site", "serial", "index", "measured_from", "kwh", "shipper", "marks")
    list_filter = (
        choice_filter("shipper", "shipper", codes_of(Shipper)),
        choice_filter("mark", "mark", lambda: [(mark, mark.capitalize()) for mark in MARKS], _marked),
    )
    ordering = ("-site_id", "-read_date", "-serial", "-type")  # The table's one index, read backwards.

    @admin.display(description="Marks")
    def marks(self, read: MeterRead) -> str:
        return format_html_join(" ", "{}", ((badge(*mark),) for mark in read.marks))

    def page_context(self, request: HttpRequest, read: MeterRead) -> dict[str, Any]:
        return super().page_context(request, read) | {
            "read": read,
            "steps": working.working(read),
            "before": working.read_before(read),
            "quantities": working.quantities_of(read),
            "sections": read_section.render(request, read),
        }

    @step("Send a read", roles=(OPERATOR,), form=ReadForm, detail=False, icon="add", tone="")
    def send(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        with confirming(request):
            (result,) = submitting.submit_reads([data], as_of=today(), source="Sent by hand", user=request.user)
        return answer(request, result) or redirect(
            f"{reverse('admin:settlement_meterread_changelist')}?q={result.mprn}"
        )

    @step(
        "Replace",
        roles=(OPERATOR,),
        form=ReplaceForm,
        icon="edit",
        prompt="The new read is tested against the reads before and after it. The old one stays in the history.",
    )
    def replace(self, request: Any, read: MeterRead, data: dict[str, Any]) -> str:
        reason = data.pop("reason")
        with confirming(request):
            submitting.replace_read(read, data, as_of=today(), user=request.user, reason=reason)
        return "The read stands as you gave it."


@admin.register(TransferRead)
class TransferReadAdmin(BySiteAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Settlement", "Transfer reads", "swap_horiz", 18)
    list_display = ("read_date", "site", "outgoing", "incoming", "serial", "index", "kwh", "explanation")
    list_display_links = None
    ordering = ("-read_date", "site_id")

    def get_queryset(self, request: HttpRequest) -> QuerySet[TransferRead]:
        return current_estimates()


@site_section(SITE_VIEWERS, order=55)
def meter_and_reads(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    context = {
        "mprn": site.pk,
        "meters": list(site.meters.order_by("-effective_from")),
        "reads": list(site.reads.order_by("-read_date", "measured_from")[:READS_SHOWN]),
        "queued": list(QueuedRead.objects.open().filter(mprn=site.pk).order_by("-read_date")[:READS_SHOWN]),
        "estimates": list(current_estimates().filter(site=site).order_by("-read_date")),
    }
    return ("settlement/site_reads.html", context) if context["meters"] or context["queued"] else None


@site_button((OPERATOR,))
def send_a_read(request: HttpRequest, site: SupplyPoint) -> Button | None:
    url = f"{reverse('admin:settlement_meterread_send')}?mprn={site.pk}"
    return Button("Send a read", url, "pin") if site.meters.exists() else None
