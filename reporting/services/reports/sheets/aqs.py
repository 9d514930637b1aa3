"""The reports of AQs that moved, and of those that did not (UNC 0432, AQ BRD 8.13)."""

from common.errors import Refusal
from common.export import Sheet
from common.text import show_month
from reporting.services.reports.reports import Filters, Report, register
from settlement.models.aqs import AqResult, AqRun
from settlement.services.aq import listing

_FIRST = ("effective_from", "old_aq", "new_aq", "soq", "euc")
_MORE = ("outcome", "old_soq", "old_euc", "opening_on", "closing_on", "kwh", "days", "weighted_days", "load_factor")


def new_aqs(filters: Filters) -> Sheet:
    found = AqResult.objects.current().filter(**filters.lookups(month="month", shipper="shipper", mprn="site"))
    rows = (
        (
            *(one.site_id, *(getattr(one, name) for name in _FIRST), one.explanation),
            *(f"{one.month:%Y-%m}", one.shipper_id, *(getattr(one, name) for name in _MORE)),
        )
        for one in found.order_by("site_id", "effective_from").iterator()
    )
    return Sheet("aq", ("mprn", *_FIRST, "reason", "month", "shipper", *_MORE), rows)


def rollovers(filters: Filters) -> Sheet:
    """Of the latest month that has been run, unless one is named."""
    if filters.month and not AqRun.objects.filter(month=filters.month).exists():
        raise Refusal(f"The AQs of {show_month(filters.month)} have not been calculated.", field="month")
    found = listing.rolled_over(filters.month or listing.latest_month())
    found = found.filter(**filters.lookups(shipper="shipper", mprn="site")).order_by("site_id")
    columns = ("shipper", "aq", "euc", "code", "reason")
    rows = (
        (mprn, f"{month:%Y-%m}", *row) for mprn, month, *row in found.values_list("site", "month", *columns).iterator()
    )
    return Sheet("aq-rollovers", ("mprn", "month", *columns), rows)


register(Report("aq", "AQs recalculated and corrected", ("month", "shipper", "mprn"), new_aqs))
register(Report("aq-rollovers", "AQs rolled over, with the reason", ("month", "shipper", "mprn"), rollovers))
