"""Sites that are near their SOQ or cap."""

from django import forms
from django.http import HttpRequest, HttpResponseBase

from common.backoffice import Menu, page
from common.clock import today
from reporting.admin.adviser import PortfolioForm
from reporting.admin.reports.rendering import report_response
from reporting.services.adviser import early_warning as service
from reporting.services.reports.reports import STAFF
from reporting.services.reports.results import Result
from reporting.services.reports.sheets.early_warning import ABOUT, early_warning

USUAL = {"near": service.NEAR_PERCENT, "over": service.OVER_PERCENT}


def _percent(label: str, limits: tuple[int, int]) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=limits[0], max_value=limits[1])


class WatchForm(PortfolioForm):
    near = _percent("Near, % of SOQ", service.NEAR_PERCENTS)
    over = _percent("High day, % above", service.OVER_PERCENTS)


@page("early-warning/", "early_warning", STAFF, Menu("Reports", "Early warning", "notifications_active", 41))
def near_sites(request: HttpRequest) -> HttpResponseBase:
    form = WatchForm(USUAL | request.GET.dict())

    def make() -> Result:
        watch = service.WarningLevels(today(), form.cleaned_data["near"], form.cleaned_data["over"])
        return early_warning(watch, *form.codes())

    return report_response(request, "Early warning", form, make, context={"about": ABOUT})
