"""The one place that decides what a shipper may see.

A shipper holds a site on each day that it is the live registered shipper. It sees the site from the first such day,
and sees only those days. It sees what is addressed to it (invoices, notices, its own requests) for ever. Anything else
raises `NotFound`, exactly as a thing that does not exist does.

There are two exceptions. A grant opens another's site's consumption for a time, and nothing else about it. A priority
status is seen only by the shipper of today: never by a former one, a future one, or one with a grant.
"""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from django.db.models import Exists, Model, OuterRef, Q, QuerySet

from common import clock, db
from common.errors import NotFound
from common.periods import Period
from register.models import Registration, SupplyPoint
from register.models.derived import LIVE, Dated, DatedQuerySet
from register.models.disclosures import HistoryRequest, PriorityStatus
from register.models.shipper_changes import ShipperChange
from register.rules.redaction import Tenure

M = TypeVar("M", bound=Model)
D = TypeVar("D", bound=Dated)


@dataclass(frozen=True)
class ShipperScope:
    shipper: str
    as_of: date
    gas_day: date = date.min
    """The one under way, which until 05:00 is the day before `as_of`. It is worked out unless it is given."""

    def __post_init__(self) -> None:
        if self.gas_day == date.min:
            object.__setattr__(self, "gas_day", clock.gas_day(self.as_of))

    def registrations(self) -> DatedQuerySet[Registration]:
        """Every run of days that it holds a site, past or to come."""
        return Registration.objects.filter(LIVE, shipper=self.shipper)

    def sites(self) -> QuerySet[Registration]:
        """Each site that it holds or has held, as it last stood in its hands: never as a later shipper has it."""
        begun = self.registrations().filter(start__lte=self.gas_day)
        return begun.exclude(Exists(begun.filter(site=OuterRef("site"), start__gt=OuterRef("start"))))

    def site(self, mprn: str, field: str | None = None) -> Registration:
        return self.one(self.sites(), field, site=mprn)

    def holding(self, mprn: str, day: date | None = None, field: str | None = "mprn") -> Registration:
        """The site, if it holds it on this day (by default, today). A request to change a site starts here."""
        return self.one(self.registrations().on(day or self.gas_day), field, site=mprn)

    def days(self, rows: QuerySet[M], day: str = "gas_day", site: str = "site") -> QuerySet[M]:
        """Of rows that each concern a site on a day, those of the days that it held the site."""
        held = self.registrations().filter(site=OuterRef(site), start__lte=OuterRef(day), end__gt=OuterRef(day))
        return rows.filter(Exists(held))

    def spanning(self, rows: QuerySet[Any], first: str, last: str) -> QuerySet[Any]:
        """Of rows that each run at a site from one day to another, those that ran on a day that it held the site.

        A request that is still open passes with the site. Each row gains `in_hand`: it held the site on the last day.
        """
        reached = self.registrations().filter(site=OuterRef("site"), start__lte=OuterRef(last))
        return rows.filter(Exists(reached.filter(end__gt=OuterRef(first)))).annotate(
            in_hand=Exists(reached.filter(end__gt=OuterRef(last)))
        )

    def own(self, rows: QuerySet[M], shipper: str = "shipper") -> QuerySet[M]:
        """Of rows that are each addressed to a shipper, or made by one, its own."""
        return rows.filter(**{shipper: self.shipper})

    def one(self, rows: QuerySet[M], field: str | None = None, **lookup: Any) -> M:
        """One of rows that have been through this class. `field` is the part of a body or query that named it."""
        found = rows.filter(**lookup).order_by("pk").first()
        if found is None:
            raise NotFound(field)
        return found

    def shipper_changes(self) -> QuerySet[ShipperChange]:
        return ShipperChange.objects.filter(Q(incoming=self.shipper) | Q(outgoing=self.shipper))

    def grant(self, mprn: str) -> HistoryRequest | None:
        """What lets it read this site's consumption today, whoever held the site."""
        return self.own(HistoryRequest.objects.in_force(self.as_of)).filter(mprn=mprn).order_by("pk").last()

    def priority_statuses(self) -> QuerySet[PriorityStatus]:
        return PriorityStatus.objects.filter(
            Exists(self.registrations().on(self.gas_day).filter(site=OuterRef("site")))
        )

    def priority_status(self, mprn: str) -> PriorityStatus:
        """A blank one, if the site is its own and has none."""
        self.holding(mprn, field=None)
        return self.priority_statuses().filter(site=mprn).first() or PriorityStatus(site_id=mprn)

    def tenures(self, mprns: Iterable[str | None]) -> dict[str, Tenure]:
        """What is its own at each of these sites, for cutting periods and workings down to that."""
        periods: dict[str, list[Period]] = defaultdict(list)
        references: dict[str, set[str]] = defaultdict(set)
        sites = sorted({mprn for mprn in mprns if mprn})
        for chunk in db.chunked(sites):
            held = self.registrations().filter(site__in=chunk).order_by("start")
            for mprn, start, end in held.values_list("site", "start", "end"):
                joins = periods[mprn] and periods[mprn][-1].end == start
                periods[mprn].append(Period(periods[mprn].pop().start if joins else start, end))
            asked = self.own(SupplyPoint.objects.filter(mprn__in=chunk), "revisions__fate__shipper")
            for mprn, reference in asked.values_list("mprn", "revisions__reference"):
                references[mprn].add(reference)
        return {mprn: Tenure(periods[mprn], references[mprn]) for mprn in sites}

    def clipped(self, mprn: str, rows: Iterable[D]) -> list[D]:
        """A site's dated rows, cut to the days that it holds the site. They are copies, and not for saving."""
        held = self.tenures([mprn])[mprn].periods
        return [_during(row, days) for row in rows for period in held if (days := row.period & period)]


def _during(row: D, days: Period) -> D:
    cut = copy(row)
    cut.start, cut.end = days.start, days.end
    return cut
