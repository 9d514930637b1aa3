"""The screens of reconciliation's inputs: System Average Prices, and LDZ measurement errors."""

from django.contrib import admin

from common.backoffice import APPROVER, FINANCE, Menu
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import month_filter
from settlement.admin.allocation.ldz_days import BY_LDZ
from settlement.models.reconciliation import MeasurementError, SystemPrice
from settlement.resources.measurement_errors import MEASUREMENT_ERRORS
from settlement.resources.prices import PRICES


@admin.register(SystemPrice)
class SystemPriceAdmin(FactAdmin):
    kind = PRICES
    viewers = (APPROVER, FINANCE)
    menu = Menu("Prices and rules", "System Average Prices", "trending_up", 25)
    list_filter = (month_filter("gas_day", lambda: SystemPrice.objects.dates("gas_day", "month", "DESC")),)
    ordering = ("-gas_day",)


@admin.register(MeasurementError)
class MeasurementErrorAdmin(FactAdmin):
    kind = MEASUREMENT_ERRORS
    viewers = (APPROVER, FINANCE)
    menu = Menu("Settlement", "LDZ measurement errors", "rule", 65)
    list_filter = (BY_LDZ,)
    search_fields = ("reference",)
    search_help_text = "Reference"
    ordering = ("-effective_to", "reference")
