"""The ratchets, and the DM sites among which they fall, for the reports that count them."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import Count, F, QuerySet, Sum, Value
from django.db.models.functions import TruncMonth

from common.periods import Period
from ratchets.models import Ratchet
from register.models import Registration
from register.models.derived import DAILY_METERED, LIVE, DatedQuerySet
from reporting.rules.reports.census import sites_held

EVERYONE = ""
TALLY: dict[str, Any] = {
    "ratchets": Count("pk"),
    "sites": Count("site", distinct=True),
    "excess": Sum(F("kwh") - F("soq_before"), default=0),
}


def ratchets_during(days: Period) -> QuerySet[Ratchet]:
    """A waived ratchet still happened, and a withdrawn one did not."""
    return Ratchet.objects.not_withdrawn().filter(gas_day__gte=days.start, gas_day__lt=days.end)


def by_month(ratchets: QuerySet[Ratchet], *also: str) -> list[dict[str, Any]]:
    return list(ratchets.values(*also, month=TruncMonth("gas_day")).annotate(**TALLY))


def dm_sites() -> DatedQuerySet[Registration]:
    return Registration.objects.filter(LIVE, DAILY_METERED)


def count_sites(
    sites: DatedQuerySet[Registration], periods: Sequence[Period], *, by_shipper: bool
) -> list[Counter[str]]:
    """In one pass, however many periods there are. Without `by_shipper` they all count for `EVERYONE`."""
    if not periods:
        return []
    found = sites.during(Period(periods[0].start, periods[-1].end)).order_by("site_id", "start")
    holder = F("shipper") if by_shipper else Value(EVERYONE)
    return sites_held(found.annotate(holder=holder).values_list("site", "holder", "start", "end").iterator(), periods)


def first_dm_day() -> date | None:
    return dm_sites().order_by("start").values_list("start", flat=True).first()
