"""The screens of daily quantities."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from common.backoffice import OPERATOR, Menu
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import choice_filter, month_filter
from register.admin.sections import site_section
from register.admin.site_lists import BySiteAdmin
from register.models import SupplyPoint
from settlement.models import DailyQuantity
from settlement.models.quantities import QuantityMonth
from settlement.resources.quantities import QUANTITIES
from settlement.services.reads import working

DAYS_SHOWN = 7


def measuring(mprn: str, gas_day: date) -> dict[str, Any]:
    """For "settlement/day_reads.html"."""
    reads = working.reads_measuring(mprn, gas_day)
    return {"reads": reads, "steps": working.working(reads[-1])} if reads else {}


@admin.register(DailyQuantity)
class DailyQuantityAdmin(BySiteAdmin, FactAdmin):
    kind = QUANTITIES
    has_breaker = True
    menu = Menu("Settlement", "Daily quantities", "bar_chart", 10)
    page_template = "settlement/quantity.html"
    list_display = ("gas_day", "site", "kwh", "estimated", "basis")
    list_filter = (
        month_filter("gas_day", lambda: QuantityMonth.objects.order_by("-month").values_list("month", flat=True)),
        choice_filter(
            "taken_as",
            "actual or estimate",
            lambda: [("actual", "Actual"), ("estimate", "Estimate")],
            lambda days, basis: days.filter(estimated=basis == "estimate"),
        ),
    )
    ordering = ("-site_id", "-gas_day")  # The table's index, read backwards.

    def page_context(self, request: HttpRequest, quantity: DailyQuantity) -> dict[str, Any]:
        return super().page_context(request, quantity) | measuring(quantity.site_id, quantity.gas_day)


@site_section((OPERATOR,), order=50)
def latest_quantities(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    days = list(site.quantities.order_by("-gas_day")[:DAYS_SHOWN])
    return ("settlement/site_quantities.html", {"days": days, "mprn": site.pk}) if days else None
