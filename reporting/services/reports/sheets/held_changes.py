"""The queue of held changes, and what has left it. Each has a line for each quantity or read."""

from collections.abc import Mapping

from django.db.models import Q, QuerySet, Value
from django.db.models.functions import Coalesce

from common.calendar import next_month
from common.export import Sheet
from common.roles import APPROVER, OPERATOR
from reporting.services.reports.reports import Filters, Report, register
from settlement.models.held import HeldRow

_HELD = {
    "id": "change",
    "load_id": "change__load",
    "mprn": "change__site",
    "kind": "change__kind",
    "cause": "change__cause",
    "day": "day",
    "before": "before",
    "after": "value",
    "breaker_kwh": "change__breaker_kwh",
    "sender": "sender",
    "held_on": "change__held_on",
}
_DECIDED = _HELD | {
    "state": "change__state",
    "superseded": "superseded",
    "decided_on": "change__decided_on",
    "decided_by": "change__decided_by__username",
    "reason": "change__reason",
}


def held_changes(filters: Filters) -> Sheet:
    return _sheet("held-changes", HeldRow.objects.undecided(), _HELD, filters)


def decided_changes(filters: Filters) -> Sheet:
    return _sheet("decided-changes", HeldRow.objects.exclude(pk__in=HeldRow.objects.undecided()), _DECIDED, filters)


def _sheet(name: str, rows: QuerySet[HeldRow], columns: Mapping[str, str], filters: Filters) -> Sheet:
    month = Q(day__gte=filters.month, day__lt=next_month(filters.month)) if filters.month else Q()
    rows = rows.filter(month, **filters.lookups(mprn="change__site", shipper="change__shipper"))
    rows = rows.annotate(sender=Coalesce("change__shipper__code", "change__load__user__username", Value("")))
    return Sheet(name, tuple(columns), rows.order_by("change", "day").values_list(*columns.values()).iterator())


_FILTERS, _READERS = ("month", "shipper", "mprn"), (OPERATOR, APPROVER)
register(Report("held-changes", "Held changes, undecided", _FILTERS, held_changes, _READERS))
register(Report("decided-changes", "Held changes, decided or superseded", _FILTERS, decided_changes, _READERS))
