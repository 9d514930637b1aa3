"""Bookings below what a site has lately taken."""

from django.db.models import QuerySet

from common.periods import FOREVER, Period
from common.roles import OPERATOR, TRANSPORTER
from common.text import show_period
from ratchets.models import LowBooking
from ratchets.rules.replay.capacity import year_before
from reporting.services.reports.reports import SPAN, Filters, Report, register
from reporting.services.reports.results import Result, Show

TITLE = "Low bookings"
ABOUT = (
    "Bookings below the site’s highest actual quantity of the 12 months before. They are allowed, but a shipper must "
    "book in good faith."
)
READERS = (OPERATOR, TRANSPORTER)
_COLUMNS = ("shipper", "network", "booked_by", "soq_before", "soq", "peak_kwh", "peak_day")


def _days(filters: Filters) -> Period:
    return filters.span(Period(year_before(filters.as_of).start, FOREVER))


def listed(filters: Filters) -> QuerySet[LowBooking]:
    """The latest first. By default, those of the last 12 months and those to come."""
    days, lookups = _days(filters), filters.lookups(shipper="shipper", mprn="site")
    found = LowBooking.objects.filter(filters.in_networks(), day__gte=days.start, day__lt=days.end, **lookups)
    return found.order_by("-day", "site_id")


def low_bookings(filters: Filters) -> Result:
    return Result(
        "low-bookings",
        ("mprn", "effective_from", *_COLUMNS),
        listed(filters).values_list("site", "day", *_COLUMNS).iterator(),
        title="The latest first",
        shown={"soq": Show("SOQ booked"), "peak_kwh": Show("Highest actual"), "peak_day": Show("Taken on")},
        note="Quantities are kWh a day.",
        empty="No booking is below its site’s highest actual.",
        scope=f"Taking effect {show_period(_days(filters))}, in {filters.networks_in_words()}",
    )


register(Report("low-bookings", TITLE, ("month", *SPAN, "shipper", "network", "mprn"), low_bookings, READERS, ABOUT))
