"""The reports of the safeguards on reads, and of the register's services. None may show a priority status."""

from django.db.models import Count, Q

from common.calendar import month_of, previous_month
from common.export import Sheet
from register.models.disclosures import HistoryRequest
from register.models.shipper_changes import ShipperChange
from reporting.services.reports.reports import Filters, Report, register
from settlement.models.safeguards import MustRead
from settlement.services.safeguards import check_reads, performance

BY_SITE = ("shipper", "network", "mprn")


def _in_month(filters: Filters, field: str) -> Q:
    days = month_of(filters.month) if filters.month else None
    return Q(**{f"{field}__range": (days.start, days.last)}) if days else Q()


def read_performance(filters: Filters) -> Sheet:
    month = filters.month or previous_month(filters.as_of)
    columns = ("month", "shipper", "read_group", "from", "to", "required", "received", "percent", "target_percent")
    rows = (
        (
            *(f"{month:%Y-%m}", one.shipper, one.group, one.period.start, one.period.last, *one.score),
            *(one.score.percent, one.target_percent, len(one.days_missed) if one.days else None),
            *(one.met, one.provisional),
        )
        for one in performance.measure(month, filters.as_of, filters.shipper)
    )
    return Sheet("read-performance", (*columns, "days_missed", "met", "provisional"), rows)


def must_reads(filters: Filters) -> Sheet:
    columns = ("shipper", "network", "read_group", "last_read_on", "due_on", "raised_on", "state", "closed_on")
    found = MustRead.objects.filter(
        _in_month(filters, "raised_on"), **filters.lookups(shipper="shipper", network="network", mprn="site")
    )
    return Sheet("must-reads", ("mprn", *columns), found.order_by("pk").values_list("site", *columns).iterator())


def check_reads_due(filters: Filters) -> Sheet:
    lookups = filters.lookups(shipper="shipper", network="network", mprn="site")
    rows = (
        (
            *(site.site_id, site.shipper_id, site.network_id, site.product_class_id, site.serial),
            *(site.last_check, check_reads.due_on(site), site.state),
        )
        for site in check_reads.monitored(filters.as_of).filter(**lookups).order_by("site_id").iterator()
    )
    columns = ("mprn", "shipper", "network", "class", "serial", "last_check_on", "due_on", "state")
    return Sheet("check-reads", columns, rows)


def shipper_changes(filters: Filters) -> Sheet:
    columns = ("effective_from", "outgoing", "incoming", "requested_on", "state", "closed_on", "reason")
    whose = Q(outgoing=filters.shipper) | Q(incoming=filters.shipper) if filters.shipper else Q()
    found = ShipperChange.objects.filter(_in_month(filters, "effective_from"), whose, **filters.lookups(mprn="site"))
    return Sheet("shipper-changes", ("mprn", *columns), found.order_by("pk").values_list("site", *columns).iterator())


def consumption_requests(filters: Filters) -> Sheet:
    lookups = filters.lookups(shipper="shipper", mprn="mprn")
    found = HistoryRequest.objects.filter(_in_month(filters, "requested_on"), **lookups)
    rows = (
        (
            *(one.mprn, one.shipper_id, one.requested_on, one.status_on(filters.as_of)),
            *(one.decided_on, one.open_until, one.times),
        )
        for one in found.annotate(times=Count("looks")).order_by("pk").iterator()
    )
    columns = ("mprn", "shipper", "requested_on", "status", "decided_on", "open_until", "looks")
    return Sheet("consumption-requests", columns, rows)


register(Report("read-performance", "Reads against each class's standard", ("month", "shipper"), read_performance))
register(Report("must-reads", "Must reads, open and closed", ("month", *BY_SITE), must_reads))
register(Report("check-reads", "Check reads, and when each is due", BY_SITE, check_reads_due))
register(Report("shipper-changes", "Changes of shipper", ("month", "shipper", "mprn"), shipper_changes))
register(Report("consumption-requests", "Requests for consumption", ("month", "shipper", "mprn"), consumption_requests))
