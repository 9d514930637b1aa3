"""A month's AQs, for the command, the screens, the reports and the API."""

from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count, Exists, Max, Min, OuterRef, QuerySet, Subquery, TextField, Value
from django.db.models.functions import Coalesce

from common.calendar import next_month
from register.models import Registration
from register.models.derived import LIVE
from settlement.models.aqs import AqResult, AqRun, Outcome
from settlement.rules.aq.aq import NO_NEW_READ

NO_NEW_READ_REASON = "No actual read has been accepted since the last calculation."


class HeldSites(NamedTuple):
    reason: str
    sites: int
    mprn: str
    """One of them."""


def latest_month() -> date | None:
    return AqRun.objects.aggregate(last=Max("month"))["last"]


def calculated(month: date) -> QuerySet[AqResult]:
    return AqResult.objects.filter(month=month, outcome=Outcome.CALCULATED)


def rolled_over(month: date | None) -> QuerySet[Any]:
    """The registrations, on the next 1st, of the live sites that a month's run left unchanged (AQ BRD 8.12).

    Each has `month`, `code` and `reason`. Most sites have no new read in most months, so that is not stored.
    """
    has_run = month is not None and AqRun.objects.filter(month=month).exists()
    month = month or date.min
    sites = Registration.objects.on(next_month(month)).filter(LIVE)
    own = AqResult.objects.monthly().filter(site=OuterRef("site"), month=month)
    return (
        (sites if has_run else sites.none())
        .filter(~Exists(own.filter(outcome=Outcome.CALCULATED)))
        .annotate(
            month=Value(month),
            code=Coalesce(Subquery(own.values("code")), Value(NO_NEW_READ), output_field=TextField()),
            reason=Coalesce(Subquery(own.values("reason")), Value(NO_NEW_READ_REASON), output_field=TextField()),
        )
    )


def held_sites(held: QuerySet[AqResult], most: int = 20) -> list[HeldSites]:
    """What these held sites wait for, the commonest first."""
    counted = held.values_list("reason").annotate(sites=Count("pk"), one=Min("site")).order_by("-sites", "reason")
    return [HeldSites(*row) for row in counted[:most]]
