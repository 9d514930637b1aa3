"""A site's recent consumption, for its shipper or for one that has been granted it."""

from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User
from django.db.models import F

from common.calendar import add_months
from common.periods import DAY, Period
from register.models.disclosures import Look
from register.models.service_terms import service_terms
from register.services.access.visibility import ShipperScope
from settlement.models import DailyQuantity
from settlement.models.reads import MeterRead
from settlement.rules.consumption import Usage, combine


@dataclass(frozen=True)
class Consumption:
    mprn: str
    start: date
    end: date
    periods: list[Usage]
    open_until: date | None = None

    @property
    def kwh(self) -> int:
        return sum(usage.kwh for usage in self.periods)

    @property
    def days(self) -> int:
        return sum(usage.period.days for usage in self.periods)


def last_months(as_of: date) -> Period:
    return Period(add_months(as_of, -service_terms().history_months), as_of)


def usage_in(mprn: str, period: Period) -> list[Usage]:
    """The first pair of reads is given whole, or a site that is read yearly would have nothing to show [reading]."""
    days = DailyQuantity.objects.filter(site=mprn, gas_day__gte=period.start, gas_day__lt=period.end)
    reads = MeterRead.objects.filter(
        site=mprn, read_date__gt=period.start, read_date__lte=period.end, measured_from__lt=F("read_date")
    )
    return combine(
        (Usage(day.gas_day, day.gas_day + DAY, day.kwh, day.estimated) for day in days),
        (Usage(read.period.start, read.read_date, read.kwh) for read in reads if read.kwh is not None),
    )


def shown_to(sight: ShipperScope, mprn: str, user: User | None = None) -> Consumption:
    """With a grant, every day of it. Without one, the shipper must hold the site, and sees only its own days."""
    if grant := sight.grant(mprn):
        period, usage = grant.period, usage_in(mprn, grant.period)
    else:
        sight.holding(mprn, field=None)
        period, held = last_months(sight.as_of), sight.tenures([mprn])[mprn].periods
        usage = [one for one in usage_in(mprn, period) if any(one.period & own == one.period for own in held)]
    Look.objects.create(
        site_id=mprn, subject=Look.Subject.CONSUMPTION, user=user, shipper_id=sight.shipper, grant=grant
    )
    return Consumption(mprn, period.start, period.end, usage, grant.open_until if grant else None)
