"""Every `pawl report`, with its filters, as a page or a download."""

from collections.abc import Iterable
from functools import partial
from typing import Any, cast

from django import forms
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from billing.rules.runs.entries import CHARGE_NAMES
from billing.services.runs.run_types import RUN_TYPES
from common.backoffice import Form, Menu, may_act, may_read, page, render_page, url_of
from common.calendar import parse_month
from common.clock import today
from common.downloads import sheet_response
from common.errors import Refusal
from common.export import Sheet
from common.roles import Roles
from ratchets.models.ratchets import STATUSES
from register.models import Ldz, Network, Shipper
from register.services.access.networks import networks_of
from reporting.admin.reports.rendering import FORMATS, report_response
from reporting.services.reports import stored
from reporting.services.reports.reports import DRAFT_READERS, REPORTS, SPAN, STAFF, Filters, Report

READERS: dict[str, Roles] = {name: report.readers for name, report in REPORTS.items()}
_LABELS = {
    "mprn": "MPRN",
    "ldz": "LDZ",
    "code": "Charge code",
    "drafts": "Drafts, not issued",
    "first": "From",
    "last": "To",
}
_CODED: dict[str, Any] = {"shipper": Shipper, "network": Network, "ldz": Ldz}


class FiltersForm(Form):
    def __init__(self, report: Report, options: dict[str, Iterable[str]], data: Any = None) -> None:
        super().__init__(data, auto_id=f"{report.name}_%s")
        self.report = report
        for name in report.filters:
            field: forms.Field = forms.CharField()
            if name in options:
                field = forms.ChoiceField(choices=[("", "All"), *((option, option) for option in options[name])])
            elif name == "drafts":
                field = forms.BooleanField()
            elif name in SPAN:
                field = forms.DateField(widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))
            elif name == "month":
                field.widget = forms.TextInput({"type": "month", "placeholder": "YYYY-MM"})
            field.label, field.required = _LABELS.get(name), False
            self.fields[name] = field

    def filters(self, within: list[str] | None = None) -> Filters:
        given = {name: value for name, value in self.cleaned_data.items() if value}
        given |= {name: given[name].upper() for name in ("mprn", "invoice") if name in given}
        if "month" in given:
            given["month"] = parse_month(given["month"])
        return Filters(today(), **given, within=within)


def _options() -> dict[str, Iterable[str]]:
    codes = {name: list(model.objects.values_list("code", flat=True)) for name, model in _CODED.items()}
    return {**codes, "code": CHARGE_NAMES, "type": RUN_TYPES, "status": STATUSES}


def _form(request: HttpRequest, report: Report, options: dict[str, Iterable[str]], data: Any = None) -> FiltersForm:
    form = FiltersForm(report, options, data)
    if "drafts" in form.fields and not may_read(request.user, DRAFT_READERS):
        if form["drafts"].data:
            raise PermissionDenied
        del form.fields["drafts"]
    return form


def _may_read(request: HttpRequest, report: Report) -> bool:
    return may_read(request.user, READERS.get(report.name, report.readers))


def _page(request: HttpRequest, shown: list[FiltersForm]) -> HttpResponseBase:
    return render_page(request, "reporting/reports.html", "Reports", {"forms": shown, "formats": FORMATS})


@page("reports/", "reports", STAFF, Menu("Reports", "Reports", "description", 10))
def reports(request: HttpRequest) -> HttpResponseBase:
    options, offered = _options(), [report for report in REPORTS.values() if _may_read(request, report)]
    return _page(request, [_form(request, report, options) for report in sorted(offered, key=lambda one: one.name)])


def _find(request: HttpRequest, name: str) -> Report:
    if name not in REPORTS:
        raise Http404
    if not _may_read(request, REPORTS[name]):
        raise PermissionDenied
    return REPORTS[name]


@page("reports/<slug:name>/view/", "report_page", STAFF)
def show(
    request: HttpRequest, name: str, template: str = "reporting/report.html", context: dict[str, Any] | None = None
) -> HttpResponseBase:
    report, within = _find(request, name), networks_of(request.user)
    form = _form(request, report, _options() | ({} if within is None else {"network": sorted(within)}), request.GET)
    # A stored report is open to all the staff who read that report, and to no transporter.
    may_start = may_act(request.user, [role for role in report.readers if role in STAFF])
    if may_start and "start" in request.POST and form.is_valid():
        try:
            return redirect(url_of(stored.start_report(report, form.filters(), cast(User, request.user))))
        except Refusal as refusal:
            form.refuse(refusal)

    def make() -> Sheet | None:
        filters = form.filters(within and sorted(within))
        report.check(filters)
        left_to_a_job = may_start and "format" not in request.GET and report.takes_long(filters)
        return None if left_to_a_job else report.sheet(filters)

    context = {"about": report.about, "may_start": may_start, **(context or {})}
    return report_response(request, report.title, form, make, template=template, context=context)


def in_menu(name: str, title: str, icon: str, order: int) -> None:
    """Give a report a place in the menu, and the route `admin:<name>`, with underscores for its hyphens."""
    declare = page(f"{name}/", name.replace("-", "_"), REPORTS[name].readers, Menu("Reports", title, icon, order))
    declare(partial(show, name=name))


@page("reports/<slug:name>/", "report", STAFF)
def download(request: HttpRequest, name: str) -> HttpResponseBase:
    form, format = _form(request, _find(request, name), _options(), request.GET), request.GET.get("format", "csv")
    if form.is_valid():
        try:
            if format not in FORMATS:
                raise Refusal(f"There is no format {format!r}. Use {', '.join(FORMATS)}.", code="unknown")
            filters = form.filters()
            stem = f"{name}-{filters.month:%Y-%m}" if filters.month else name
            return sheet_response(form.report.run(filters), format, stem)
        except Refusal as refusal:
            form.refuse(refusal)
    return _page(request, [form])
