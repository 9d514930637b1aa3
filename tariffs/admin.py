"""The screens of VAT rates. Those of tariffs are in `billing.admin.tariffs`."""

from django.contrib import admin

from common.backoffice import Menu
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import figure
from common.text import show_percent
from register.admin.sections import SITE_VIEWERS
from tariffs.models import VatRate
from tariffs.resources import VAT_RATES


@admin.register(VatRate)
class VatRateAdmin(FactAdmin):
    kind = VAT_RATES
    viewers = SITE_VIEWERS
    menu = Menu("Prices and rules", "VAT rates", "receipt", 30)
    list_display = ("effective_from", "supply", "percentage")
    ordering = ("-effective_from", "supply")

    @admin.display(description="Rate", ordering="rate")
    def percentage(self, row: VatRate) -> str:
        return figure(show_percent(row.rate))
