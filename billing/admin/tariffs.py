"""The screens of tariffs. They are here because the preview of an import prices a bill."""

from datetime import date
from typing import Any

from django.contrib import admin

from billing.resources.tariffs import TARIFFS
from common.backoffice import Menu
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import choice_filter, codes_of
from common.clock import today
from common.text import show_day
from register.admin.sections import SITE_VIEWERS
from register.models import Network
from tariffs.models import Tariff
from tariffs.rules.rates import BANDS, CHARGE_NAMES


def _days() -> list[tuple[str, str]]:
    starts = Tariff.objects.order_by("-effective_from").values_list("effective_from", flat=True).distinct()
    return [("today", "Today"), *((start.isoformat(), show_day(start)) for start in starts)]


def _in_force(tariffs: Any, value: str) -> Any:
    day = today() if value == "today" else date.fromisoformat(value)
    return tariffs.filter(effective_from__lte=day, effective_to__gte=day)


@admin.register(Tariff)
class TariffAdmin(FactAdmin):
    kind = TARIFFS
    viewers = SITE_VIEWERS
    menu = Menu("Prices and rules", "Tariffs", "sell", 10)
    page_template = "tariffs/tariff.html"
    list_display = ("code", "network", "exit_zone", "band", "monthly_read", "formula", "effective_from", "effective_to")
    list_filter = (
        choice_filter("on", "day in force", _days, _in_force),
        choice_filter("network", "network", codes_of(Network)),
        choice_filter("code", "charge", lambda: CHARGE_NAMES),
        choice_filter("band", "band", lambda: BANDS, lambda tariffs, band: tariffs.filter(band__in=(band, ""))),
    )
    ordering = ("-effective_from", "network_id", "-code", "exit_zone_id", "band")
    sortable_by = ()

    @admin.display(description="Formula, in pence")
    def formula(self, tariff: Tariff) -> str:
        return tariff.formula.text
