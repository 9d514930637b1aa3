"""The list of ratchets, and the page on which one can be checked by eye.

They are in billing, since only billing knows which ratchets are waived.
"""

from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Max, Min, OuterRef, Subquery
from django.http import HttpRequest
from django.urls import reverse

from billing.services.ratchets.tracing import month_peak
from billing.services.ratchets.waivers import with_expected
from common.backoffice import OPERATOR, Item, Menu, Panel, badge, panel, url_of
from common.backoffice.actions import Action
from common.backoffice.buttons import Button
from common.backoffice.lists import choice_filter, codes_of, figure, month_filter
from common.calendar import close_out, month_of, months
from common.clock import today
from common.text import show_day, show_pounds
from ratchets.admin.replay import charts
from ratchets.admin.replay.sections import ratchet_button, ratchet_section
from ratchets.models import Ratchet
from ratchets.models.ratchets import CONFIRMED, PROVISIONAL, STATUSES, WITHDRAWN
from ratchets.rules.replay.regimes import REGIMES, TREATMENT_NAMES, Treatment
from ratchets.services.replay import offtake_history, versions
from register.admin.sections import SITE_VIEWERS
from register.admin.site_lists import BySiteAdmin
from register.models import Registration, Shipper
from settlement.models import DailyQuantity

TONES = {PROVISIONAL: "warn", CONFIRMED: "good", WITHDRAWN: ""}


def status_badge(ratchet: Ratchet, as_of: date) -> str:
    status = ratchet.status(as_of)
    return badge(status.capitalize(), TONES[status])


def show_charge(ratchet: Ratchet) -> str:
    """Of a ratchet from `with_expected`."""
    if ratchet.withdrawn:
        return "–"
    if ratchet.is_waived:
        return "Waived"
    return "No tariff" if ratchet.amount_pence is None else show_pounds(ratchet.amount_pence)


def _months() -> list[date]:
    first, last = (Ratchet.objects.aggregate(day=end("gas_day"))["day"] for end in (Min, Max))
    return list(months(first, last))[::-1] if first else []


def _with_status(ratchets: Any, status: str) -> Any:
    return ratchets.with_status(status, today()) if status in STATUSES else ratchets.none()


def _named(ratchets: Any) -> Any:
    that_day = Registration.objects.filter(site=OuterRef("site")).on(OuterRef("gas_day"))  # type: ignore[arg-type]
    return with_expected(ratchets).annotate(site_name=Subquery(that_day.values("name")))


@admin.register(Ratchet)
class RatchetAdmin(BySiteAdmin):
    viewers = SITE_VIEWERS
    menu = Menu("Ratchets", "Ratchets", "trending_up", 10)
    page_template = "ratchets/ratchet.html"
    list_display = ("gas_day", "site", "name", "shipper", "soq_before", "kwh", "treatment", "charge", "state")
    list_filter = (
        choice_filter("status", "status", lambda: [(one, one.capitalize()) for one in STATUSES], _with_status),
        month_filter("gas_day", _months),
        choice_filter("regime", "regime", lambda: REGIMES),
        choice_filter("treatment", "treatment", TREATMENT_NAMES.items),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    ordering = ("-gas_day",)

    def get_queryset(self, request: HttpRequest) -> Any:
        return _named(super().get_queryset(request))

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed, as_of = super().get_changelist_instance(request), today()
        for ratchet in listed.result_list:
            ratchet.badge = status_badge(ratchet, as_of)
        return listed

    @admin.display(description="Site")
    def name(self, ratchet: Any) -> str:
        return ratchet.site_name

    @admin.display(description="Charge", ordering="expected_pence")
    def charge(self, ratchet: Ratchet) -> str:
        return figure(show_charge(ratchet))

    @admin.display(description="Status")
    def state(self, ratchet: Any) -> str:
        return ratchet.badge

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        return ratchet_button.offered(request, obj) if obj else []

    def page_context(self, request: HttpRequest, obj: Ratchet) -> dict[str, Any]:
        as_of, slices = today(), obj.working["slices"]
        is_covered = obj.treatment == Treatment.COVERED_MONTH
        days = month_of(obj.gas_day) if is_covered else charts.days_in(obj.working["period"])
        # Today's capacity says nothing of a withdrawn ratchet, so that is drawn from its own working alone.
        site = None if obj.withdrawn else offtake_history.history_of(obj.site_id, charts.with_margin(days))
        chart = charts.slices_chart("The capacity that it pays for", slices, site) if slices else None
        peak = month_peak(obj) if is_covered else None
        history = versions.history_of(obj)
        return {
            "ratchet": obj,
            "history": history,
            "is_older": not history or history[-1].before,
            "status": status_badge(obj, as_of),
            "closes": close_out(obj.gas_day) if obj.status(as_of) == PROVISIONAL else None,
            "excess": obj.kwh - obj.soq_before,
            "charge": show_charge(obj),
            "regime_source": REGIMES[obj.regime].source,
            "quantity": DailyQuantity.objects.filter(site=obj.site_id, gas_day=obj.gas_day).first(),
            "peak": None if peak == obj else peak,
            "revision": offtake_history.window_of(obj),
            "chart": chart or (charts.ratchet_chart(obj, site) if site else None),
            "charges": charts.explained(obj.working["charges"]),
            "sections": ratchet_section.render(request, obj),
        }


@panel((OPERATOR,), order=10)
def before_close_out(request: HttpRequest, as_of: date) -> Panel:
    ratchets = Ratchet.objects.with_status(PROVISIONAL, as_of).filter(gas_day__lte=as_of)
    items = [
        Item(
            f"{one.site_id} {one.site_name}",
            url_of(one),
            f"{show_day(one.gas_day)} · {one.kwh - one.soq_before:,} kWh over · {show_charge(one)}",
            "Closes today" if close_out(one.gas_day) == as_of else f"Closes {show_day(close_out(one.gas_day))}",
            "warn",
        )
        for one in _named(ratchets).defer("working").order_by("gas_day", "site_id")[:5]
    ]
    url = f"{reverse('admin:ratchets_ratchet_changelist')}?status={PROVISIONAL}&gas_day__lte={as_of}"
    return Panel("Ratchets before close-out", ratchets.count(), items, url)


@ratchet_button((OPERATOR,), order=10)
def correct_quantity(request: HttpRequest, ratchet: Ratchet) -> Button | None:
    quantity = DailyQuantity.objects.filter(site=ratchet.site_id, gas_day=ratchet.gas_day).first()
    return Button("Correct the quantity", url_of(quantity, "correct"), "edit") if quantity else None
