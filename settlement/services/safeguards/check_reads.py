"""Check reads, which only equipment that derives its reads needs. The transporter monitors them, and takes none."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Case, Count, Exists, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce

from common.calendar import add_months
from common.periods import DAY
from common.text import count_of
from register.models import Registration
from register.services.notices import notify
from settlement.models.meters import Meter
from settlement.models.reads import MeterRead, ReadType
from settlement.rules.safeguards import GROUPS, stale_up_to
from settlement.services.safeguards.standards import in_group, standards

OVERDUE, DUE, IN_DATE = STATES = ("overdue", "due", "in-date")


def monitored(as_of: date) -> QuerySet[Any]:
    """Today's registrations that need check reads, with `serial`, `last_check`, `since`, `months` and `state`.

    The time runs from the meter's last check read or, if it has had none, from when it began to derive its reads.
    """
    meters = Meter.objects.filter(site=OuterRef("site"), effective_from__lte=as_of)
    latest = meters.order_by("-effective_from")
    deriving = meters.filter(serial=OuterRef("serial"), derives_reads=True).order_by("effective_from")
    checks = MeterRead.objects.filter(
        site=OuterRef("site"), serial=OuterRef("serial"), type=ReadType.CHECK, read_date__lte=as_of
    )
    months, states = [], []
    for name, standard in standards().items():
        every = standard.check_read_months
        months.append(When(in_group(name), then=Value(every)))
        for state, day in ((OVERDUE, as_of - DAY), (DUE, as_of + DAY * standard.check_warning_days)):
            states.append(When(in_group(name) & Q(since__lte=stale_up_to(day, every)), then=Value(state)))
    sites: Any = Registration.objects.on(as_of).filter(
        Q(*map(in_group, GROUPS), _connector=Q.OR),
        site__in=Meter.objects.filter(derives_reads=True).values("site"),
    )
    return (
        sites.filter(Exists(latest.filter(derives_reads=True).filter(~Exists(_later_meters(as_of)))))
        .annotate(serial=Subquery(latest.values("serial")[:1]))
        .annotate(last_check=Subquery(checks.order_by("-read_date").values("read_date")[:1]))
        .annotate(since=Coalesce("last_check", Subquery(deriving.values("effective_from")[:1])))
        .annotate(months=Case(*months), state=Case(*states, default=Value(IN_DATE)))
    )


def _later_meters(as_of: date) -> QuerySet[Meter]:
    return Meter.objects.filter(
        site=OuterRef("site"), effective_from__gt=OuterRef("effective_from"), effective_from__lte=as_of
    )


def due_on(site: Any) -> date:
    """The last day for the next check read of one of `monitored`."""
    return add_months(site.since, site.months)


def dated(sites: Iterable[Any]) -> list[Any]:
    """Each gains `due_on`."""
    sites = list(sites)
    for site in sites:
        site.due_on = due_on(site)
    return sites


def by_shipper(sites: QuerySet[Any]) -> dict[str, dict[str, int]]:
    """How many of `monitored` are in each state."""
    found: dict[str, dict[str, int]] = {}
    for shipper, state, count in sites.order_by().values_list("shipper", "state").annotate(Count("pk")):
        found.setdefault(shipper, dict.fromkeys(STATES, 0))[state] = count
    return dict(sorted(found.items()))


def remind(as_of: date) -> None:
    """A shipper with any to take is told once in each month."""
    for shipper, counts in by_shipper(monitored(as_of)).items():
        if wanted := counts[OVERDUE] + counts[DUE]:
            notify(
                shipper,
                "check-reads",
                key=f"{shipper}:{as_of:%Y-%m}",
                subject=f"A check read is wanted at {count_of(wanted, 'site')}",
                body=f"Overdue: {counts[OVERDUE]:,}. Due soon: {counts[DUE]:,}. They are listed at check-reads/.",
                as_of=as_of,
                data={OVERDUE: counts[OVERDUE], DUE: counts[DUE]},
            )
