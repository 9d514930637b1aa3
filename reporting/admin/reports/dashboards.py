"""The reports that have a place in the menu: ratchet performance, the four analyses, and revenue."""

from datetime import date
from functools import partial
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from common.backoffice import OPERATOR, Form, Menu, may_act, page
from common.calendar import parse_month
from common.clock import today
from common.errors import Refusal
from common.export import Sheet
from reporting.admin.reports.pages import in_menu, show
from reporting.admin.reports.rendering import report_response
from reporting.services.reports import performance
from reporting.services.reports.reports import REPORTS, Filters

PERFORMANCE = REPORTS["ratchet-performance"]
ANALYSES = {"month": "By month", "euc": "By EUC band", "winter": "By winter", "shipper": "By shipper"}


class MonthForm(Form):
    month = forms.CharField(widget=forms.TextInput({"type": "month", "placeholder": "YYYY-MM"}))

    def clean_month(self) -> date:
        try:
            return parse_month(self.cleaned_data["month"])
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from refusal


@page(
    "ratchet-performance/",
    "ratchet_performance",
    PERFORMANCE.readers,
    Menu("Reports", "Ratchet performance", "leaderboard", 14),
)
def ratchet_performance(request: HttpRequest) -> HttpResponseBase:
    as_of, may_publish = today(), may_act(request.user, (OPERATOR,))
    form = MonthForm({"month": request.GET.get("month") or f"{performance.latest_closed(as_of):%Y-%m}"})
    context: dict[str, Any] = {"about": PERFORMANCE.about}
    if not form.is_valid():
        return report_response(request, PERFORMANCE.title, form, lambda: None, context=context)
    month = form.cleaned_data["month"]
    if may_publish and "publish" in request.POST:
        return _publish(request, month, as_of)
    context |= {"edition": performance.edition_of(month), "may_publish": may_publish}
    context["is_closed"] = month <= performance.latest_closed(as_of)

    def make() -> Sheet:
        return PERFORMANCE.run(Filters(as_of, month))

    stem = f"{PERFORMANCE.name}-{month:%Y-%m}"
    return report_response(
        request, PERFORMANCE.title, form, make, template="reporting/performance.html", context=context, stem=stem
    )


def _publish(request: HttpRequest, month: date, as_of: date) -> HttpResponseBase:
    try:
        edition = performance.publish(month, as_of, cast(User, request.user))
    except Refusal as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(
            request, "Published. Each shipper in it has a notice." if edition else "There was nothing new to publish."
        )
    return redirect(f"{request.path}?month={month:%Y-%m}")


def _declare_analysis(by: str) -> None:
    """The first is the one in the menu, and the others lie below it, so that the menu shows where the user is."""
    name, is_first = f"ratchets-by-{by}", by == next(iter(ANALYSES))
    menu = Menu("Reports", "Ratchet analyses", "insights", 16) if is_first else None
    tabs = [(f"admin:ratchets_by_{other}", label, other == by) for other, label in ANALYSES.items()]
    declare = page(f"ratchet-analyses/{'' if is_first else f'{by}/'}", f"ratchets_by_{by}", REPORTS[name].readers, menu)
    declare(partial(show, name=name, template="reporting/analysis.html", context={"tabs": tabs}))


for _by in ANALYSES:
    _declare_analysis(_by)
in_menu("revenue", "Revenue", "monitoring", 12)
