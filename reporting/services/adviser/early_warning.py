"""Sites that are near their SOQ or cap. The database finds them, and only those are replayed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import BigIntegerField, ExpressionWrapper, F, OuterRef, QuerySet, Subquery

from common import db
from common.periods import DAY, Period
from ratchets.services.replay.replays import rule_book, site_facts
from register.services.access.visibility import ShipperScope
from reporting.rules.adviser.early_warning import Prospect, WhatIf, as_known_to
from reporting.services.adviser.dm_sites import daily_metered
from settlement.models import DailyQuantity
from tariffs.services import tariff_book

RECENT_DAYS = 7
"""A week holds each working day, and is short enough to follow the weather."""
NEAR_PERCENT, NEAR_PERCENTS = 90, (1, 100)
OVER_PERCENT, OVER_PERCENTS = 10, (0, 1_000)
NEAREST_FIRST = ("-permille", "site__mprn")
SITES_AT_ONCE = 250
"""A page of rows, and the one after it."""


@dataclass(frozen=True)
class WarningLevels:
    as_of: date
    near: int = NEAR_PERCENT
    """A site is near when a recent day reached this percentage."""
    over: int = OVER_PERCENT
    """The day that is priced is this percentage above the SOQ, or the cap."""

    @property
    def tomorrow(self) -> date:
        return self.as_of + DAY

    @property
    def recent(self) -> Period:
        return Period(self.as_of - DAY * RECENT_DAYS, self.as_of)

    def is_near_cap(self, site: Any) -> bool:
        return site.cap is not None and 100 * site.peak >= self.near * site.cap


@dataclass(frozen=True)
class NearSite:
    site: Any
    """A row of `near_sites`."""
    near_cap: bool
    ratchet: WhatIf
    above_cap: WhatIf | None

    @property
    def level(self) -> str:
        return "cap" if self.near_cap else "soq"

    @property
    def percent(self) -> Decimal:
        return Decimal(self.site.permille).scaleb(-1)

    @property
    def headroom(self) -> int:
        return self.site.soq - self.site.peak

    @property
    def cap_headroom(self) -> int | None:
        return None if self.site.cap is None else self.site.cap - self.site.peak


def near_sites(
    watch: WarningLevels, shipper: str | None = None, network: str | None = None, sight: ShipperScope | None = None
) -> QuerySet[Any]:
    """Tomorrow's registrations, with that day's `soq` and `cap`, and the recent `peak`, `peak_day` and `permille`.

    Each site costs a probe of the (mprn, gas_day) index for its last week, however many years of quantities it has. A
    cap is never below the SOQ, so a site that is near its cap is among these.
    """
    days = DailyQuantity.objects.filter(
        site=OuterRef("site"), gas_day__gte=watch.recent.start, gas_day__lt=watch.recent.end, estimated=False
    )
    highest = (sight.days(days) if sight else days).order_by("-kwh", "-gas_day")
    sites = daily_metered(watch.tomorrow, sight.shipper if sight else shipper, network).filter(
        site__soq_periods__start__lte=watch.tomorrow, site__soq_periods__end__gt=watch.tomorrow
    )
    found = sites.annotate(
        soq=F("site__soq_periods__soq"),
        cap=F("site__soq_periods__cap"),
        peak=Subquery(highest.values("kwh")[:1]),
        peak_day=Subquery(highest.values("gas_day")[:1]),
        permille=ExpressionWrapper(F("peak") * 1_000 / F("soq"), BigIntegerField()),
    )
    return found.filter(permille__gte=10 * watch.near)


def nearest_first(sites: QuerySet[Any]) -> list[Any]:
    """As light rows, since a cold week may bring most of the market near."""
    columns = ("site_id", "name", "shipper_id", "network_id", "soq", "cap", "peak", "peak_day", "permille")
    return sorted(sites.values_list(*columns, named=True), key=lambda site: (-site.permille, site.site_id))


def priced(
    sites: Iterable[Any], watch: WarningLevels, at_once: int = SITES_AT_ONCE, sight: ShipperScope | None = None
) -> Iterator[NearSite]:
    """Each is replayed only when it is reached."""
    rules, book = rule_book(), tariff_book()
    for chunk in db.chunked(sites, at_once):
        for site, (_, facts) in zip(chunk, site_facts([site.site_id for site in chunk]), strict=True):
            known = as_known_to(sight.shipper, facts, rules) if sight else facts
            prospect = Prospect(known, rules, book, watch.tomorrow)
            above_cap = None if site.cap is None else prospect.above(site.cap, watch.over)
            yield NearSite(site, watch.is_near_cap(site), prospect.above(site.soq, watch.over), above_cap)
