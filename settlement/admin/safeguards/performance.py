"""Read performance, check reads, and the standards behind them."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase

from common.backoffice import OPERATOR, TRANSPORTER, Chart, Form, Menu, page, render_page
from common.backoffice.facts import FactAdmin
from common.calendar import add_months, month_start, parse_month, previous_month
from common.clock import today
from common.periods import DAY
from common.text import show_day, show_month
from register.admin.sections import SITE_VIEWERS, site_section
from register.models import Shipper, SupplyPoint
from register.services.access.networks import networks_of
from settlement.models.safeguards import MustRead, ReadStandard
from settlement.resources.read_standards import READ_STANDARDS
from settlement.rules.safeguards import GROUPS, Performance
from settlement.services.safeguards import check_reads, performance
from settlement.services.safeguards.standards import standards

MONTHS_OFFERED = 24
ROWS_PER_PAGE = 100


@admin.register(ReadStandard)
class ReadStandardAdmin(FactAdmin):
    kind = READ_STANDARDS
    by_hand = ("correct",)
    menu = Menu("Prices and rules", "Read standards", "fact_check", 62)


class ShipperForm(Form):
    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.GET)
        codes = [("", "All"), *Shipper.objects.values_list("code", "code")]
        self.fields["shipper"] = forms.ChoiceField(choices=codes, required=False)

    def chosen(self, name: str) -> str:
        """Blank if it is not one on offer, which the form then says."""
        self.is_valid()
        return self.cleaned_data.get(name, "")


class MonthForm(ShipperForm):
    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request)
        months = [add_months(month_start(today()), -back) for back in range(MONTHS_OFFERED)]
        self.data = {"month": f"{previous_month(today()):%Y-%m}", **request.GET.dict()}
        self.fields["month"] = forms.ChoiceField(choices=[(f"{one:%Y-%m}", show_month(one)) for one in months])


@page("read-performance/", "read_performance", (OPERATOR,), Menu("Settlement", "Read performance", "speed", 16))
def read_performance(request: HttpRequest) -> HttpResponseBase:
    form = MonthForm(request)
    month = parse_month(form.chosen("month")) if form.chosen("month") else previous_month(today())
    found = performance.measure(month, today(), form.chosen("shipper"))
    cells = {(one.shipper, one.group): one for one in found}
    shippers = sorted({one.shipper for one in found})
    context = {
        "form": form,
        "month": month,
        "headings": [(GROUPS[name], standard) for name, standard in standards().items()],
        "rows": [(code, [cells.get((code, name)) for name in GROUPS]) for code in shippers],
        "missed": sum(not one.met for one in found),
        "provisional": any(one.provisional for one in found),
        "charts": [
            _chart(one) for one in sorted(found, key=lambda one: one.met) if one.days and form.chosen("shipper")
        ],
    }
    return render_page(request, "settlement/safeguards/performance.html", "Read performance", context)


def _chart(one: Performance) -> Chart:
    chart = Chart(f"{one.shipper}, {one.title}: reads on time, by gas day", "%", one.period, (0, 100), height=220)
    for day, score in one.days.items():
        series, label = ("good faint", "Met") if score.meets(one.target_percent) else ("bad", "Missed")
        tip = f"{show_day(day)}: {score.received:,} of {score.required:,}"
        chart.box(day, day + DAY, 0, max(1, float(score.percent)), series, label=label, tip=tip)
    chart.steps([(one.period, float(one.target_percent))], "grey dashed", label="The standard")
    return chart


@page("check-reads/", "check_reads", (OPERATOR, TRANSPORTER), Menu("Settlement", "Check reads", "rule", 18))
def check_reads_due(request: HttpRequest) -> HttpResponseBase:
    form, sites = ShipperForm(request), check_reads.monitored(today())
    if (networks := networks_of(request.user)) is not None:
        sites = sites.filter(network__in=networks)
    if shipper := form.chosen("shipper"):
        sites = sites.filter(shipper=shipper)
    wanted = sites.exclude(state=check_reads.IN_DATE).order_by("-state", "since", "site_id")
    shown = Paginator(wanted, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    context = {
        "form": form,
        "shipper": shipper,
        "counts": [(code, *counts.values()) for code, counts in check_reads.by_shipper(sites).items()],
        "shown": shown,
        "sites": check_reads.dated(shown),
    }
    return render_page(request, "settlement/safeguards/check_reads.html", "Check reads", context)


@site_section(SITE_VIEWERS, order=54)
def reads_wanted(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    context = {
        "must_reads": list(MustRead.objects.open().filter(site=site)),
        "checks": check_reads.dated(check_reads.monitored(today()).filter(site=site)),
    }
    return ("settlement/safeguards/on_site.html", context) if any(context.values()) else None
