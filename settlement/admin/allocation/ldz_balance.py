"""A page for each LDZ: where its throughput went, day by day."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any

from django.db.models import Count, Max, Sum
from django.http import Http404, HttpRequest, HttpResponseBase
from django.urls import reverse

from common.backoffice import OPERATOR, Chart, Menu, may_act, page, render_page, url_of
from common.calendar import gas_year, month_of, month_start, parse_month
from common.clock import today
from common.errors import Refusal
from common.periods import DAY, Period
from common.text import show_day, show_month
from register.models import Ldz
from settlement.admin.allocation.allocations import VIEWERS
from settlement.models.allocations import Allocation, SettledDay, UnsettledDay
from settlement.services.allocation.working import show_share

FIGURES = ("throughput", "shrinkage", "dm_kwh", "ndm_kwh", "uig_kwh")
LAYERS = (("dm_kwh", "a", "DM"), ("ndm_kwh", "b", "NDM"), ("shrinkage", "d", "Shrinkage"), ("uig_kwh", "c", "UIG"))


def balance_url(ldz: str, month: date | None = None) -> str:
    return reverse("admin:ldz_balance", args=[ldz]) + (f"?month={month:%Y-%m}" if month else "")


@page("ldz-balance/", "ldz_balances", VIEWERS, Menu("Settlement", "LDZ balance", "stacked_bar_chart", 60))
def all_ldzs(request: HttpRequest) -> HttpResponseBase:
    last = SettledDay.objects.aggregate(last=Max("gas_day"))["last"] or today()
    year = _gas_year(gas_year(last))
    totals: Any = SettledDay.objects.filter(gas_day__gte=year.start).values("ldz")
    totals = totals.annotate(last=Max("gas_day"), **{f"all_{name}": Sum(name) for name in FIGURES})
    settled = {
        row["ldz"]: _with_share({name: row[f"all_{name}"] for name in FIGURES}) | {"last": row["last"]}
        for row in totals
    }
    unsettled = dict(UnsettledDay.objects.values_list("ldz").annotate(Count("pk")))
    ldzs = sorted({*SettledDay.objects.values_list("ldz", flat=True).distinct(), *unsettled})
    rows = [
        {"title": ldz, "url": balance_url(ldz), "unsettled": unsettled.get(ldz), **settled.get(ldz, {})} for ldz in ldzs
    ]
    context = {"rows": rows, "year": _year_name(year), "may_settle": may_act(request.user, (OPERATOR,))}
    return render_page(request, "settlement/ldzs.html", "LDZ balance", context)


@page("ldz-balance/<slug:code>/", "ldz_balance", VIEWERS)
def one_ldz(request: HttpRequest, code: str) -> HttpResponseBase:
    if not Ldz.objects.filter(pk=code).exists():
        raise Http404
    settled, listed = SettledDay.objects.filter(ldz=code), UnsettledDay.objects.filter(ldz=code)
    known = sorted({*settled.dates("gas_day", "month"), *listed.dates("gas_day", "month")}) or [month_start(today())]
    month, asked_year = _asked(request, "month"), _asked(request, "year", "-10")
    year = _gas_year(gas_year(month or asked_year or known[-1]))
    period = month_of(month) if month else year & Period(known[0], month_of(known[-1]).end) or year
    during = {"gas_day__range": (period.start, period.last)}
    days = list(settled.filter(**during).defer("profiles").order_by("gas_day"))
    gaps = list(listed.filter(**during).order_by("gas_day"))
    shippers = Allocation.objects.filter(day__ldz=code, day__gas_day__range=during["gas_day__range"])
    sums = (
        shippers.values_list("shipper").annotate(Sum("dm_kwh"), Sum("ndm_kwh"), Sum("uig_kwh")).order_by("shipper_id")
    )
    years = [_gas_year(number) for number in sorted({gas_year(one) for one in known})]
    context = {
        "code": code,
        "name": show_month(month) if month else _year_name(year),
        "tabs": [
            *((_year_name(one), f"?year={one.start.year}", one == year and not month) for one in years),
            *((f"{one:%b %Y}", f"?month={one:%Y-%m}", one == month) for one in known if one in year),
        ],
        "total": _total(days),
        "charts": [_stacks(period, days, gaps), _uig(period, days)] if days else [],
        "gaps": gaps,
        "rows": _by_day(days) if month else _by_month(code, days),
        "shippers": [(*row, sum(row[1:])) for row in sums],
    }
    return render_page(request, "settlement/ldz.html", f"LDZ {code}", context)


def _asked(request: HttpRequest, name: str, ending: str = "") -> date | None:
    try:
        return parse_month(request.GET[name] + ending) if name in request.GET else None
    except Refusal as refusal:
        raise Http404 from refusal


def _gas_year(number: int) -> Period:
    return Period(date(number, 10, 1), date(number + 1, 10, 1))


def _year_name(year: Period) -> str:
    return f"Gas year {year.start.year}/{year.end:%y}"


def _with_share(figures: dict[str, Any]) -> dict[str, Any]:
    return {**figures, "uig_share": show_share(figures["uig_kwh"], figures["throughput"])}


def _total(days: Sequence[SettledDay]) -> dict[str, Any]:
    total = _with_share({name: sum(getattr(day, name) for day in days) for name in FIGURES})
    return {**total, "provisional": any(day.closed_on is None for day in days)}


def _by_day(days: Sequence[SettledDay]) -> list[dict[str, Any]]:
    return [{"title": show_day(day.gas_day), "url": url_of(day), **_total([day])} for day in days]


def _by_month(ldz: str, days: Sequence[SettledDay]) -> list[dict[str, Any]]:
    months = groupby(days, lambda day: month_start(day.gas_day))
    return [{"title": show_month(month), "url": balance_url(ldz, month), **_total(list(own))} for month, own in months]


def _stacks(period: Period, days: Sequence[SettledDay], gaps: Sequence[UnsettledDay]) -> Chart:
    """Negative UIG hangs below the axis, so that every other layer keeps its true height."""
    top = max(day.throughput - min(0, day.uig_kwh) for day in days) / 1000
    chart = Chart("Throughput", "MWh a day", period, (min(0, *(day.uig_kwh for day in days)) / 1000, top), height=340)
    for day in days:
        level, start, end = 0.0, day.gas_day, day.gas_day + DAY
        for name, colour, label in LAYERS:
            size = getattr(day, name) / 1000
            base = level if size >= 0 else 0
            chart.box(start, end, base, base + size, colour, label=label)
            level += max(0, size)
        parts = ", ".join(f"{label} {getattr(day, name):,}" for name, _, label in LAYERS)
        tip = f"{show_day(start)}: {day.throughput:,} kWh ({parts})"
        chart.box(start, end, 0, top, "p-hit", tip=tip, url=url_of(day))
    for gap in gaps:
        tip = f"{show_day(gap.gas_day)} is not settled. Missing: {gap.missing}"
        chart.box(gap.gas_day, gap.gas_day + DAY, 0, top, "bad faint", label="Not settled", tip=tip, url=url_of(gap))
    return chart


def _uig(period: Period, days: Sequence[SettledDay]) -> Chart:
    shares = {day: 100 * day.uig_kwh / day.throughput for day in days if day.throughput}
    span = (min([0, *shares.values()]), max([0, *shares.values()]))
    chart = Chart("Unidentified gas", "% of throughput", period, span, height=190)
    for day, share in shares.items():
        tip = f"{show_day(day.gas_day)}: {show_share(day.uig_kwh, day.throughput)}"
        chart.box(day.gas_day, day.gas_day + DAY, 0, share, "c", tip=tip)
    return chart
