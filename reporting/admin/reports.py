"""Every `pawl report`, with its filters, as a download."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponseBase

from billing.rules.entries import CHARGE_NAMES
from billing.services.run_types import RUN_TYPES
from common.backoffice import APPROVER, FINANCE, OPERATOR, Form, Menu, may_read, page, render_page
from common.calendar import parse_month
from common.clock import today
from common.downloads import sheet_response
from common.errors import Refusal
from common.roles import Roles
from ratchets.models.ratchets import STATUSES
from register.models import Ldz, Network, Shipper
from reporting.services.reports import REPORTS, Filters, Report

STAFF = (OPERATOR, APPROVER, FINANCE)
READERS: dict[str, Roles] = {
    **dict.fromkeys(("charges", "invoices", "ratchets"), STAFF),
    **dict.fromkeys(("statement", "aged-debt", "payments", "journal"), (FINANCE,)),
}
"""Any other report is the operator's."""
FORMATS = ("csv", "xlsx", "json")
_LABELS = {"mprn": "MPRN", "ldz": "LDZ", "code": "Charge code", "drafts": "Drafts, not issued"}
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
            elif name == "month":
                field.widget = forms.TextInput({"type": "month", "placeholder": "YYYY-MM"})
            field.label, field.required = _LABELS.get(name), False
            self.fields[name] = field

    def filters(self) -> Filters:
        given = {name: value for name, value in self.cleaned_data.items() if value}
        given |= {name: given[name].upper() for name in ("mprn", "invoice") if name in given}
        if "month" in given:
            given["month"] = parse_month(given["month"])
        return Filters(today(), **given)


def _options() -> dict[str, Iterable[str]]:
    codes = {name: list(model.objects.values_list("code", flat=True)) for name, model in _CODED.items()}
    return {**codes, "code": CHARGE_NAMES, "type": RUN_TYPES, "status": STATUSES}


def _may_read(request: HttpRequest, report: Report) -> bool:
    return may_read(request.user, READERS.get(report.name, (OPERATOR,)))


def _page(request: HttpRequest, shown: list[FiltersForm]) -> HttpResponseBase:
    return render_page(request, "reporting/reports.html", "Reports", {"forms": shown, "formats": FORMATS})


@page("reports/", "reports", STAFF, Menu("Reports", "Reports", "description", 10))
def reports(request: HttpRequest) -> HttpResponseBase:
    options, offered = _options(), [report for report in REPORTS.values() if _may_read(request, report)]
    return _page(request, [FiltersForm(report, options) for report in sorted(offered, key=lambda one: one.name)])


@page("reports/<slug:name>/", "report", STAFF)
def download(request: HttpRequest, name: str) -> HttpResponseBase:
    if name not in REPORTS:
        raise Http404
    if not _may_read(request, REPORTS[name]):
        raise PermissionDenied
    form, format = FiltersForm(REPORTS[name], _options(), request.GET), request.GET.get("format", "csv")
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
