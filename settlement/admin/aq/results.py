"""The screens of the monthly AQ: each month, each result, and a site's AQ over time."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, F, Q, QuerySet
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common.backoffice import OPERATOR, Chart, Item, Menu, Panel, StepForm, badge, panel, step, url_of
from common.backoffice.links import url_if_open
from common.backoffice.lists import ListAdmin, choice_filter, codes_of, figure
from common.calendar import add_months, next_month, parse_month, previous_month
from common.clock import today
from common.periods import Period
from common.text import count_of, show_day, show_month
from register.admin.sections import SITE_VIEWERS, site_section
from register.admin.site_lists import BySiteAdmin
from register.models import Registration, Shipper, SupplyPoint
from register.rules.euc import BAND_ENDS
from settlement.models.aqs import AqResult, AqRun, Outcome
from settlement.models.reads import MeterRead
from settlement.rules.aq.aq import NO_NEW_READ, TITLES
from settlement.services.aq import listing, running, terms

ROWS_SHOWN = 12
MOST_READS_SHOWN = 40
MONTHS_DRAWN = 36
TONES = {"calculated": "good", "corrected": "info", "held": "warn"}


def outcome_badge(result: AqResult) -> str:
    if result.superseded:
        return badge("Superseded")
    return badge(result.get_outcome_display(), TONES.get(result.outcome, ""))


def _badged(results: QuerySet[AqResult]) -> list[tuple[AqResult, str]]:
    return [(result, outcome_badge(result)) for result in results[:ROWS_SHOWN]]


def _results_url() -> str:
    return reverse("admin:settlement_aqresult_changelist")


def _months() -> list[tuple[str, str]]:
    return [(f"{run.month:%Y-%m}", show_month(run.month)) for run in AqRun.objects.order_by("-month")]


def _of_month(results: QuerySet[AqResult], month: str) -> QuerySet[AqResult]:
    return results.filter(month=parse_month(month))


class MonthForm(StepForm):
    month = forms.CharField(widget=forms.TextInput({"type": "month"}), help_text="Of the reads, as YYYY-MM.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = {"month": f"{previous_month(today()):%Y-%m}", **self.initial}


@admin.register(AqRun)
class AqRunAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("Settlement", "Monthly AQ", "calendar_month", 60)
    page_template = "settlement/aq_month.html"
    list_display = ("reads_of", "run_on", "calculated", "held")
    ordering = ("-month",)

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed = super().get_changelist_instance(request)
        results = AqResult.objects.filter(month__in=[run.month for run in listed.result_list])
        counts = {(month, one): n for month, one, n in results.values_list("month", "outcome").annotate(Count("pk"))}
        for run in listed.result_list:
            run.counts = {outcome: counts.get((run.month, outcome), 0) for outcome in Outcome.values}
        return listed

    @admin.display(description="Reads of", ordering="month")
    def reads_of(self, run: AqRun) -> str:
        return show_month(run.month)

    @admin.display(description="New AQs")
    def calculated(self, run: Any) -> str:
        return figure(f"{run.counts['calculated']:,}")

    @admin.display(description="Held")
    def held(self, run: Any) -> str:
        return badge(count_of(run.counts["held"], "site"), "warn") if run.counts["held"] else "–"

    def page_context(self, request: HttpRequest, run: AqRun) -> dict[str, Any]:
        made = listing.calculated(run.month)
        reasons = dict(listing.rolled_over(run.month).values_list("code").annotate(Count("pk")))
        crossing = Q()
        for end in BAND_ENDS:
            crossing |= Q(old_aq__lte=end, new_aq__gt=end) | Q(old_aq__gt=end, new_aq__lte=end)
        by_move = made.order_by(Abs(F("new_aq") - F("old_aq")).desc(), "site_id")
        return {
            "month": f"{run.month:%Y-%m}",
            "results_url": _results_url(),
            "calculated": made.count(),
            "crossed": made.filter(crossing).count(),
            "rolled_over": sum(reasons.values()),
            "reasons": [
                (code, title, reasons[code], code != NO_NEW_READ) for code, title in TITLES.items() if code in reasons
            ],
            "gaps": listing.held_sites(AqResult.objects.held().filter(month=run.month)),
            "crossers": _badged(by_move.filter(crossing)),
            "movers": _badged(by_move),
            "terms": terms(),
        }

    @step(
        "Calculate a month",
        roles=(OPERATOR,),
        form=MonthForm,
        detail=False,
        icon="calculate",
        prompt="The schedule does this on each 1st. Only reads that have not been used count, and shippers are told.",
    )
    def calculate(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        return redirect(url_of(running.launch(parse_month(data["month"]), today(), request.user)))


@admin.register(AqResult)
class AqResultAdmin(BySiteAdmin):
    viewers = SITE_VIEWERS
    menu = Menu("Settlement", "AQ results", "trending_up", 61)
    page_template = "settlement/aq_result.html"
    list_display = ("reads_of", "site", "shipper", "state", "effective_from", "old_aq", "new_aq", "soq", "euc", "why")
    list_filter = (
        choice_filter("month", "month", _months, _of_month),
        choice_filter("outcome", "outcome", lambda: Outcome.choices),
        choice_filter("code", "reason", lambda: [pair for pair in TITLES.items() if pair[0] != NO_NEW_READ]),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    ordering = ("-pk",)
    sortable_by = ()

    @admin.display(description="Month")
    def reads_of(self, result: AqResult) -> str:
        return show_month(result.month)

    @admin.display(description="Outcome")
    def state(self, result: AqResult) -> str:
        return outcome_badge(result)

    @admin.display(description="Reason")
    def why(self, result: AqResult) -> str:
        return TITLES.get(result.code, "–")

    def page_context(self, request: HttpRequest, result: AqResult) -> dict[str, Any]:
        ends = [day for day in (result.opening_on, result.closing_on) if day]
        own = MeterRead.objects.filter(site=result.site_id).order_by("read_date", "pk")
        between = own.filter(read_date__range=(ends[0], ends[-1])) if ends else own.none()
        is_whole = between.count() <= MOST_READS_SHOWN
        reads = between if is_whole else own.filter(read_date__in=ends)
        return {"result": result, "state": outcome_badge(result), "reads": reads, "is_whole": is_whole}


@panel((OPERATOR,), order=65)
def held_aqs(request: HttpRequest, as_of: date) -> Panel | None:
    held, url = AqResult.objects.held(), f"{_results_url()}?outcome=held"
    items = [Item(count_of(gap.sites, "site"), url, gap.reason) for gap in listing.held_sites(held, 5)]
    return Panel("AQs waiting for data", held.count(), items, url) if items else None


def aq_over_time(site: SupplyPoint) -> dict[str, Any] | None:
    """For "settlement/site_aqs.html". None for a site whose AQ has only ever been the one that it was given."""
    rows = list(site.registrations.order_by("start"))
    results = site.aq_results.order_by("-effective_from", "-pk")
    latest, requests = _badged(results), list(site.aq_corrections.order_by("-pk")[:ROWS_SHOWN])
    if not rows or not (latest or requests or len({row.aq for row in rows}) > 1):
        return None
    chart = _chart(rows, results.current()) if len({row.aq for row in rows}) > 1 else None
    return {"chart": chart, "results": latest, "requests": requests, "mprn": site.pk, "results_url": _results_url()}


def _chart(rows: list[Registration], results: QuerySet[AqResult]) -> Chart:
    last = max(today(), *(row.start for row, before in zip(rows[1:], rows, strict=False) if row.aq != before.aq))
    days = Period(max(rows[0].start, add_months(last, -MONTHS_DRAWN)), next_month(next_month(last)))
    drawn = [(row, row.period & days) for row in rows if row.period & days]
    levels = [aq for row, _ in drawn for aq in (row.aq, row.fixed_aq) if aq is not None]
    chart = Chart("The rolling AQ, and what set it", "kWh a year", days, (0, max(levels) * 1.05), height=240)
    for end in BAND_ENDS:
        if min(levels) <= end < max(levels):
            chart.line([(days.start, end), (days.end, end)], "grey dashed", label="End of an EUC band")
            chart.text(days.start, end + max(levels) * 0.02, f" {end:,}", "start")
    fixed = [(period, row.fixed_aq) for row, period in drawn if row.fixed_aq is not None]
    chart.steps(fixed, "b dashed", label="Fixed AQ, for charging")
    chart.steps([(period, row.aq) for row, period in drawn], "a", label="Rolling AQ")
    for one in results.filter(effective_from__gte=days.start, effective_from__lt=days.end):
        tip = f"{one.new_aq:,} kWh from {show_day(one.effective_from)}. {one.explanation}"
        series = "warn" if one.outcome == Outcome.CORRECTED else "a"
        chart.dot(
            one.effective_from, one.new_aq or 0, series, label=one.get_outcome_display(), tip=tip, url=url_if_open(one)
        )
    return chart


@site_section(SITE_VIEWERS, order=58)
def site_aqs(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    context = aq_over_time(site)
    return ("settlement/site_aqs.html", context) if context else None
