"""What the Commodity run should bill, and which months are waiting for one."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

from django.db.models import Min

from billing.models import Hold, Run
from billing.rules.accounts.terms import cut_off
from billing.rules.runs.commodity import CommodityPricer
from billing.services.runs import revisits
from billing.services.runs.charges import Due
from common.calendar import month_of, month_start
from register.models import Registration, SoqPeriod
from register.services.sites.registrations import Sites, by_site, load_factors, registrations_of, zones
from settlement.models.allocations import SettledDay
from settlement.rules.allocation.basis import spans_of
from settlement.services.allocation.allocated import Allocated
from settlement.services.reconciliation.metered import no_allocation
from tariffs.rules.book import Unpriced
from tariffs.services import tariff_book


def commodity_due(month: date, sites: Sites) -> Due:
    due, days = Due(), month_of(month)
    ldzs = {zone: ldz for zone, (ldz, _) in zones().items()}
    pricer, allocated = CommodityPricer(days, tariff_book(), ldzs, load_factors()), Allocated(sites, days)
    charged = by_site(SoqPeriod.objects.during(days).filter(sites), ("start", "end", "charged_soq"), tuple)
    for mprn, registrations in registrations_of(Registration.objects.during(days).filter(sites)).items():
        try:
            for span in spans_of(registrations, ldzs):
                if gaps := allocated.not_closed(span.ldz, span.period & days):
                    raise no_allocation(span.ldz, gaps)
            due.add(mprn, pricer.commodity(mprn, registrations, charged.get(mprn, ()), partial(allocated.pieces, mprn)))
        except Unpriced as missing:
            due.hold(mprn, str(missing))
    return due


def is_settled(month: date) -> bool:
    """Whether any of the month has closed out. Sites that need the rest are held."""
    days = month_of(month)
    return SettledDay.objects.closed().filter(gas_day__range=(days.start, days.last)).exists()


def billed_from(month: date) -> date:
    """The earliest month that is Pawl's to bill or amend, as seen from this one."""
    first = Run.objects.kept().aggregate(first=Min("month"))["first"]
    return max(cut_off(month), min(first or month, month))


def passed_over(month: date) -> list[date]:
    """Earlier months that had nothing settled when they were billed, and now have."""
    closed = SettledDay.objects.closed().filter(gas_day__gte=billed_from(month), gas_day__lt=month)
    billed = set(Run.objects.kept().filter(type=Run.Type.COMMODITY).values_list("month", flat=True))
    return [settled for settled in closed.dates("gas_day", "month") if settled not in billed]


def revisit_holds(days: Mapping[str, Sequence[date]]) -> None:
    """Every amendment tries a held site again. This is so that a draft which holds one is known to be out of date."""
    for ldz, closed in days.items():
        months = {month_start(day) for day in closed}
        holds = Hold.objects.filter(run__state__in=(Run.State.BUILDING, Run.State.DRAFT), site__registrations__ldz=ldz)
        holds = holds.filter(due_in__type=Run.Type.COMMODITY, due_in__month__in=months)
        if held := dict(holds.values_list("site").annotate(Min("due_in__month"))):
            revisits.log("site", held)
