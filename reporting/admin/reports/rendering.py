"""From a report's result to its page or its file. Every report's screen ends in `report_response`."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any
from urllib.parse import quote

from django.http import HttpRequest, HttpResponseBase
from django.utils.html import format_html

from billing.models import Invoice
from common.backoffice import Chart, Form, badge, link, mprn_link, render_page
from common.backoffice.plots import COLOURS, bar_chart, line_chart
from common.downloads import check_format, sheet_response
from common.errors import Refusal
from common.export import Sheet
from reporting.admin.reports.cells import in_words, is_number, show_of
from reporting.services.reports.results import Plot, Result, Show, Table, as_result

FORMATS = ("csv", "xlsx", "json")
ROWS_ON_A_PAGE = 200
_LONGEST_UNBROKEN = 24


@dataclass(frozen=True)
class RenderedTable:
    """What "reporting/table.html" draws. A cell is its content and its class."""

    table: Table
    headings: list[tuple[str, str]]
    rows: list[list[tuple[str, str]]]
    footer: list[list[tuple[str, str]]]
    charts: list[Chart]
    first: int
    last: int
    earlier_url: str
    later_url: str
    downloads: list[tuple[str, str]]


def report_response(
    request: HttpRequest,
    title: str,
    form: Form | None,
    make: Callable[[], Sheet | None],
    *,
    template: str = "reporting/report.html",
    context: dict[str, Any] | None = None,
    stem: str = "",
) -> HttpResponseBase:
    """The page of what `make` gives, or its file if the request has `format` (and `table`, for a summary).

    `make` is called unless the form is unbound or at fault, and its refusal goes on to the form. If it gives None,
    the form is shown alone.
    """
    context, asked = {"form": form, **(context or {})}, request.POST if request.method == "POST" else request.GET
    try:
        if (form is None or form.is_valid()) and (sheet := make()):
            result = as_result(sheet)
            if "format" in asked:
                return _file(result, asked["format"], asked.get("table", result.name), stem)
            context |= result_context(request, result)
    except Refusal as refusal:
        if form is None:
            context["refusal"] = str(refusal)
        else:
            form.refuse(refusal)
    return render_page(request, template, title, context)


def result_context(request: HttpRequest, result: Result) -> dict[str, Any]:
    """The context of "reporting/result.html"."""
    tables = [table_context(request, table) for table in result.tables()]
    if not any(one.rows for one in tables):  # An empty period is said once.
        tables = [one for one in tables if one.table is result]
    figures = [(one.label, in_words(one.value, one.kind), one.detail) for one in result.figures]
    return {"result": result, "figures": figures, "tables": tables}


def table_context(request: HttpRequest, table: Table, *, downloads: bool = True) -> RenderedTable:
    """One page of a table. A posted form cannot be linked to, so its answer is shown whole."""
    linkable, key = request.method != "POST", f"page-{table.name}"
    asked = request.GET.get(key, "")
    page = max(1, int(asked)) if linkable and asked.isdecimal() and len(asked) < 9 else 1
    source = list(table.rows) if table.plots or not linkable else table.rows
    size = ROWS_ON_A_PAGE if linkable else len(list(source))
    start = (page - 1) * size
    rows = list(islice(source, start, start + size + 1))
    if isinstance(source, Generator):
        source.close()  # Or its cursor stays open on the server until Python next collects rubbish.
    more, rows = len(rows) > size, rows[:size]
    shows = {place: show for place, name in enumerate(table.columns) if not (show := show_of(table, name)).hidden}
    numeric = {place for place in shows if shows[place].kind != "text" and any(is_number(row[place]) for row in rows)}
    numbers = {row[place] for place, show in shows.items() if show.kind == "invoice" for row in rows}
    invoices = {one.number: one for one in Invoice.objects.filter(number__in=numbers).only("number")}

    def cell(row: Sequence[Any], place: int) -> tuple[str, str]:
        text = in_words(row[place], shows[place].kind)
        style = "n" if place in numeric else "p-whole" if len(text) <= _LONGEST_UNBROKEN else "r-long"
        return _marked(text, row[place], shows[place], dict(zip(table.columns, row, strict=True)), invoices), style

    def total(row: Sequence[Any], place: int) -> tuple[str, str]:
        return "" if row[place] is None else in_words(row[place], shows[place].kind), "n" * (place in numeric)

    return RenderedTable(
        table=table,
        headings=[(show.heading, "n" * (place in numeric)) for place, show in shows.items()],
        rows=[[cell(row, place) for place in shows] for row in rows],
        footer=[[total(row, place) for place in shows] for row in table.footer],
        charts=[_chart(table, plot, list(source)) for plot in table.plots if rows and _has_height(table, plot, source)],
        first=start + 1,
        last=start + len(rows),
        earlier_url=_url(request, **{key: str(page - 1)}) if page > 1 else "",
        later_url=_url(request, **{key: str(page + 1)}) if more else "",
        downloads=[(one, _url(request, format=one, table=table.name)) for one in FORMATS if downloads and linkable],
    )


def _file(result: Result, format: str, name: str, stem: str) -> HttpResponseBase:
    check_format(format, FORMATS)
    table = result.table(name)
    return sheet_response(table, format, stem if table is result else "")


def _url(request: HttpRequest, **changes: str) -> str:
    query = request.GET.copy()
    for name, value in changes.items():
        query[name] = value
    return f"?{query.urlencode()}"


def _marked(text: str, value: Any, show: Show, row: dict[str, Any], invoices: dict[Any, Invoice]) -> str:
    if value is None or value == "":
        return text
    if show.url:
        url = show.url.format_map({name: quote(str(cell), safe="") for name, cell in row.items()})
        return format_html('<a class="p-link" href="{}">{}</a>', url, text)
    if show.kind == "mprn":
        return mprn_link(value)
    if show.kind == "invoice":
        return link(invoices.get(value), text)
    return badge(text, show.tones[value]) if value in show.tones else text


def _has_height(table: Table, plot: Plot, rows: Iterable[Sequence[Any]]) -> bool:
    """A chart of noughts would be only a grid."""
    places = [list(table.columns).index(column) for column in plot.y]
    return any(row[place] for row in rows for place in places)


def _chart(table: Table, plot: Plot, rows: list[Sequence[Any]]) -> Chart:
    by_month = show_of(table, plot.x).kind == "month"
    some = rows if plot.style == "lines" else rows[-plot.most :] if by_month else rows[: plot.most]

    def values(column: str) -> list[Any]:
        place = list(table.columns).index(column)
        return [row[place] for row in some]

    series = {show_of(table, column).heading: values(column) for column in plot.y}
    if plot.style == "lines":
        return line_chart(plot.title, plot.unit, values(plot.x), series, x_unit=plot.x_unit, marks=plot.marks)
    # A column keeps its colour in all of a table's charts.
    plotted = list(dict.fromkeys(column for one in table.plots for column in one.y))
    return bar_chart(
        plot.title
        + (f" (the {'last' if by_month else 'first'} {plot.most} of {len(rows):,})" if len(rows) > plot.most else ""),
        plot.unit,
        [in_words(value, show_of(table, plot.x).kind) for value in values(plot.x)],
        series,
        stacked=plot.style == "stacked",
        x_unit=plot.x_unit,
        colours=[COLOURS[plotted.index(column) % len(COLOURS)] for column in plot.y],
        show=lambda value: in_words(value, show_of(table, plot.y[0]).kind),
    )
