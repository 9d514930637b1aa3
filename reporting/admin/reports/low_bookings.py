"""Low bookings, in the menu and on the home page."""

from datetime import date

from django.http import HttpRequest
from django.urls import reverse

from common.backoffice import Item, Panel, panel
from common.text import show_day
from register.services.access.networks import networks_of
from reporting.admin.reports.pages import in_menu
from reporting.services.reports.reports import Filters
from reporting.services.reports.sheets.low_bookings import READERS, TITLE, listed

in_menu("low-bookings", TITLE, "trending_down", 42)


@panel(READERS, order=47)
def low_bookings(request: HttpRequest, as_of: date) -> Panel:
    found, url = listed(Filters(as_of, within=networks_of(request.user))), reverse("admin:low_bookings")
    items = [
        Item(
            low.site_id,
            f"{url}?mprn={low.site_id}",
            f"{low.shipper_id} · {low.soq:,} kWh from {show_day(low.day)}",
            f"Took {low.peak_kwh:,}",
            "warn",
        )
        for low in found[:5]
    ]
    return Panel(TITLE, found.count(), items, url)
