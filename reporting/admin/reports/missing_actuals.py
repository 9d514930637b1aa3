"""Days with no actual, in the menu and on the home page."""

from datetime import date

from django.http import HttpRequest
from django.urls import reverse

from common.backoffice import OPERATOR, Item, Panel, panel
from common.text import count_of
from reporting.admin.reports.pages import in_menu
from reporting.services.reports.sheets.missing_actuals import TITLE
from settlement.services.safeguards.missing_actuals import lately

in_menu("missing-actuals", TITLE, "sensors_off", 43)


@panel((OPERATOR,), order=46)
def missing_actuals(request: HttpRequest, as_of: date) -> Panel:
    sites, url = lately(as_of), reverse("admin:missing_actuals")
    items = [
        Item(mprn, f"{url}?mprn={mprn}", shipper, count_of(days, "day"), "warn")
        for mprn, shipper, days in sites.select("site", "shipper", "missing").head(5).rows()
    ]
    return Panel(TITLE, int(sites["missing"].sum()), items, url)
