"""The screens of meters and of read tolerances."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from common.backoffice import Menu
from common.backoffice.facts import FactAdmin
from common.text import show_number
from register.admin.site_lists import BySiteAdmin
from settlement.models.meters import Meter, Tolerance
from settlement.resources.meters import METERS
from settlement.resources.tolerances import TOLERANCES
from settlement.rules.reads.tolerances import DRIFT_TEST_DAYS


@admin.register(Meter)
class MeterAdmin(BySiteAdmin, FactAdmin):
    kind = METERS
    menu = Menu("Settlement", "Meters", "speed", 16)
    list_display = (
        *("serial", "site", "effective_from", "dials", "units"),
        *("multiplier", "correction_factor", "derives_reads"),
    )
    ordering = ("-site_id", "-effective_from")


@admin.register(Tolerance)
class ToleranceAdmin(FactAdmin):
    kind = TOLERANCES
    menu = Menu("Prices and rules", "Read tolerances", "tune", 61)
    list_before_template = "settlement/tolerances_note.html"
    list_display = ("band", "effective_from", "lower_percent", "inner_percent", "outer_dm_percent", "outer_ndm_percent")

    @admin.display(description="AQ up to")
    def band(self, tolerance: Tolerance) -> str:
        return "Any higher" if tolerance.aq_up_to is None else show_number(tolerance.aq_up_to)

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        return super().changelist_view(request, {"drift_days": DRIFT_TEST_DAYS, **(extra_context or {})})
