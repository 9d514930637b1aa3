"""Reconciliations, each drawn day by day, and the balance of each run against unidentified gas."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from billing.admin.documents.sections import line_section
from billing.admin.lists import BILLERS, READERS, amount, run_filters
from billing.models import Line, Run
from billing.models.reconciliations import Reconciliation
from billing.rules.reconciliation.lines import AT_A_SITE, OF_AN_ERROR, OF_UIG
from billing.rules.runs.entries import COMMODITY, ENERGY
from billing.services.reconciliation import measurement_errors
from billing.services.reconciliation.balance import balances
from billing.services.reconciliation.sheets import reconciliation_sheet
from billing.services.runs.revisits import open_holds
from common.backoffice import (
    Chart,
    Item,
    Menu,
    Panel,
    badge,
    link,
    may_read,
    mprn_link,
    page,
    panel,
    render_page,
    url_of,
)
from common.backoffice.exporting import DownloadingAdmin
from common.backoffice.lists import choice_filter, codes_of
from common.calendar import month_of
from common.export import Sheet
from common.periods import DAY
from common.text import show_day, show_month, show_period
from register.admin.sections import site_section
from register.admin.site_lists import BySiteAdmin
from register.models import Shipper, SupplyPoint
from settlement.admin.allocation.ldz_days import BY_LDZ
from settlement.models.reconciliation import MeasurementError
from settlement.rules.reconciliation.reconciliation import FORMS

ROWS_SHOWN = 12
Section = tuple[str, dict[str, Any]] | None


def _runs(request: HttpRequest) -> QuerySet[Run]:
    states = [Run.State.ISSUED, *[Run.State.DRAFT] * may_read(request.user, BILLERS)]
    return Run.objects.filter(type=Run.Type.AMENDMENT, state__in=states)


def _visible(request: HttpRequest) -> QuerySet[Reconciliation]:
    return Reconciliation.objects.filter(run__in=_runs(request)).select_related("run")


def _chart(one: Reconciliation) -> Chart:
    days, kwhs = month_of(one.month), one.daily_kwh
    title = f"Reconciled so far on each day of {show_month(one.month)}"
    ticks = [(day, f"{day.day} {day:%b}") for day in list(days)[::7]]
    chart = Chart(title, "kWh", days, (min(0, *kwhs), max(1, *kwhs)), x_ticks=ticks, height=240)
    for day, kwh in zip(days, kwhs, strict=True):
        if kwh:
            series, label = ("c", "Charged") if kwh > 0 else ("a", "Credited")
            chart.box(day, day + DAY, 0, kwh, series, label=label, tip=f"{show_day(day)}: {kwh:,} kWh")
    return chart


@admin.register(Reconciliation)
class ReconciliationAdmin(BySiteAdmin, DownloadingAdmin):
    viewers = READERS
    menu = Menu("Settlement", "Reconciliations", "difference", 63)
    page_template = "billing/reconciliation/one.html"
    list_display = ("days", "mprn", "shipper", "ldz", "kind", "kwh", "energy", "commodity", "billed_in")
    list_filter = (
        run_filters("run")[0],
        choice_filter("form", "form", lambda: FORMS.items()),
        BY_LDZ,
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    ordering = ("-pk",)
    sortable_by = ()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Reconciliation]:
        return _visible(request)

    def sheet(self, found: QuerySet[Reconciliation]) -> Sheet:
        return reconciliation_sheet(found)

    @admin.display(description="Gas days")
    def days(self, one: Reconciliation) -> str:
        return show_period(one.period)

    @admin.display(description="MPRN")
    def mprn(self, one: Reconciliation) -> str:
        return mprn_link(one.site_id) or one.error

    @admin.display(description="Form")
    def kind(self, one: Reconciliation) -> str:
        return badge(FORMS[one.form])

    @admin.display(description=f"Energy, {ENERGY}")
    def energy(self, one: Reconciliation) -> str:
        return amount(one.energy_pence)

    @admin.display(description=f"Commodity, {COMMODITY}")
    def commodity(self, one: Reconciliation) -> str:
        return amount(one.commodity_pence)

    @admin.display(description="Billing month")
    def billed_in(self, one: Reconciliation) -> str:
        return link(one.run, f"{one.run.month:%b %Y}{', draft' * (one.run.state == Run.State.DRAFT)}")

    def page_context(self, request: HttpRequest, one: Reconciliation) -> dict[str, Any]:
        lines = list(one.lines().filter(invoice__run__in=_runs(request)).select_related("invoice").order_by("pk"))
        return {
            "one": one,
            "chart": _chart(one) if any(one.daily_kwh) else None,
            "lines": lines,
            "explained": [line for line in lines if line.invoice.run_id == one.run_id],
            "error": MeasurementError.objects.filter(reference=one.error).first(),
        }


@page("reconciliation/", "reconciliation", READERS, Menu("Settlement", "UIG reconciliation", "balance", 64))
def run_balance(request: HttpRequest) -> HttpResponseBase:
    runs = list(_runs(request).order_by("-month"))
    run = next((run for run in runs if f"{run.month:%Y-%m}" == request.GET.get("month")), None)
    context: dict[str, Any] = {"runs": runs, "run": run or next(iter(runs), None)}
    if run := context["run"]:
        context["rows"] = [
            (
                ldz,
                [(one.kwh[kind], one.pence[kind]) for kind in (AT_A_SITE, OF_AN_ERROR, OF_UIG)],
                one.kwh.total(),
                one.pence.total(),
            )
            for ldz, one in balances(run).items()
        ]
        if may_read(request.user, BILLERS):
            context["held"] = open_holds().filter(due_in=run).count()
            context["left_out"] = measurement_errors.left_out(run.month)
    return render_page(request, "billing/reconciliation/balance.html", "UIG reconciliation", context)


@panel(BILLERS, order=36)
def held_errors(request: HttpRequest, as_of: date) -> Panel | None:
    if not (held := measurement_errors.held(as_of.replace(day=1))):
        return None
    errors = MeasurementError.objects.filter(reference__in=list(held)[:5]).order_by("reference")
    items = [Item(str(error), url_of(error), held[error.reference], "Held", "warn") for error in errors]
    return Panel("Held measurement errors", len(held), items, reverse("admin:settlement_measurementerror_changelist"))


@site_section(READERS, order=60)
def of_site(request: HttpRequest, site: SupplyPoint) -> Section:
    rows = list(_visible(request).filter(site=site).order_by("-pk")[:ROWS_SHOWN])
    return ("billing/reconciliation/of_site.html", {"rows": rows, "mprn": site.pk}) if rows else None


@line_section(roles=READERS, order=30)
def of_line(request: HttpRequest, line: Line) -> Section:
    if line.code not in (ENERGY, COMMODITY):
        return None
    near = _visible(request).filter(site=line.site_id, run=line.invoice.run_id, shipper=line.invoice.shipper_id)
    rows = [one for one in near if one.event == line.event]
    return ("billing/reconciliation/of_site.html", {"rows": rows, "mprn": line.site_id}) if rows else None
