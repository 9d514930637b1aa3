"""Shippers, networks, and the zones, classes and load factors that sites refer to."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from common.backoffice import FINANCE, OPERATOR, Menu
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import ListAdmin, choice_filter, codes_of, figure
from common.text import show_percent
from register.admin.sections import SITE_VIEWERS
from register.models import ExitZone, Ldz, LoadFactor, Network, ProductClass, Shipper
from register.resources.load_factors import LOAD_FACTORS
from register.resources.parties import NETWORKS, SHIPPERS


@admin.register(Shipper)
class ShipperAdmin(FactAdmin):
    kind = SHIPPERS
    viewers = SITE_VIEWERS
    correctors = {FINANCE: ("name", "address", "vat_number", "email")}
    menu = Menu("Register", "Shippers", "business", 30)
    page_template = "register/shipper.html"
    list_display = ("code", "name", "vat_number", "email")
    search_fields = ("code", "name")
    search_help_text = "Code or name"


@admin.register(Network)
class NetworkAdmin(FactAdmin):
    kind = NETWORKS
    viewers = SITE_VIEWERS
    correctors = {FINANCE: ("name", "transporter", "address", "vat_number", "bank_details")}
    by_hand = ("correct",)
    menu = Menu("Register", "Networks", "hub", 40)
    list_display = ("code", "name", "transporter", "vat_number", "bank_details")


@admin.register(Ldz)
class LdzAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Register", "LDZs", "map", 60)
    list_display = ("code", "network", "zones", "balance")
    fields = ("code", "network", "zones", "balance")

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("exit_zones")

    @admin.display(description="Exit zones")
    def zones(self, ldz: Ldz) -> str:
        return ", ".join(zone.code for zone in ldz.exit_zones.all())

    def balance(self, ldz: Ldz) -> str:
        url = reverse("admin:ldz_balance", args=[ldz.code])
        return format_html('<a class="p-link" href="{}">{} by day</a>', url, ldz.code)


@admin.register(ExitZone)
class ExitZoneAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Register", "Exit zones", "pin_drop", 61)
    list_display = ("code", "ldz", "network")
    list_select_related = ("ldz__network",)
    fields = ("code", "ldz", "network")

    def network(self, zone: ExitZone) -> str:
        return str(zone.ldz.network)


@admin.register(ProductClass)
class ProductClassAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Register", "Product classes", "category", 70)
    list_display = ("__str__", "description")
    fields = ("number", "description")


def _gas_years() -> Any:
    return LoadFactor.objects.order_by("-gas_year").values_list("gas_year", flat=True).distinct()


@admin.register(LoadFactor)
class LoadFactorAdmin(FactAdmin):
    kind = LOAD_FACTORS
    menu = Menu("Prices and rules", "Load factors", "percent", 40)
    list_display = ("euc", "ldz", "gas_year", "factor")
    list_filter = (choice_filter("gas_year", "gas year", _gas_years), choice_filter("ldz", "LDZ", codes_of(Ldz)))
    search_fields = ("euc",)
    search_help_text = "EUC"
    ordering = ("-gas_year", "ldz_id", "euc")

    @admin.display(description="Load factor", ordering="load_factor")
    def factor(self, row: LoadFactor) -> str:
        return figure(show_percent(row.load_factor))
