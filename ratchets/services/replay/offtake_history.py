"""What surrounds a ratchet, or a site's year: the offtake, the capacity, and the events that explain a charge."""

from dataclasses import dataclass, replace
from datetime import date

from django.db.models import Max, Min

from common.calendar import gas_year, next_month
from common.periods import Period
from ratchets.models import CapacityRevision, Ratchet
from ratchets.rules.replay.regimes import Treatment
from register.models import SoqPeriod
from settlement.models import DailyQuantity


@dataclass(frozen=True)
class OfftakeHistory:
    """A site over some days, each list in date order."""

    period: Period
    quantities: list[DailyQuantity]
    capacity: list[SoqPeriod]
    ratchets: list[Ratchet]


def history_of(mprn: str, period: Period) -> OfftakeHistory:
    days = {"site": mprn, "gas_day__gte": period.start, "gas_day__lt": period.end}
    return OfftakeHistory(
        period,
        list(DailyQuantity.objects.filter(**days).order_by("gas_day")),
        list(SoqPeriod.objects.filter(site=mprn).during(period).order_by("start")),
        list(Ratchet.objects.not_withdrawn().filter(**days).defer("working").order_by("gas_day")),
    )


def year_so_far(mprn: str, year: int, as_of: date) -> OfftakeHistory:
    """A gas year. One that is under way stops with this month, or that of its last quantity."""
    whole = history_of(mprn, Period(date(year, 10, 1), date(year + 1, 10, 1)))
    if as_of not in whole.period:
        return whole
    days = Period(whole.period.start, next_month(max([as_of, *(day.gas_day for day in whole.quantities)])))
    return replace(whole, period=days, capacity=[span for span in whole.capacity if span.period & days])


def metered_years(mprn: str, as_of: date) -> list[int]:
    """The gas years worth drawing: those with quantities, or else this one for a site that is or was DM."""
    span = DailyQuantity.objects.filter(site=mprn).aggregate(first=Min("gas_day"), last=Max("gas_day"))
    if span["first"]:
        return list(range(gas_year(span["first"]), gas_year(span["last"]) + 1))
    first = SoqPeriod.objects.filter(site=mprn).aggregate(first=Min("start"))["first"]
    return [gas_year(max(first, as_of))] if first else []


def window_of(ratchet: Ratchet) -> CapacityRevision | None:
    """The referral in whose window a free ratchet fell."""
    if ratchet.treatment != Treatment.WINDOW:
        return None
    referrals = CapacityRevision.objects.filter(site=ratchet.site_id, fate__referred=True)
    open_then = referrals.filter(requested_on__lt=ratchet.gas_day, fate__charges_end__gt=ratchet.gas_day)
    return open_then.order_by("requested_on").last()
