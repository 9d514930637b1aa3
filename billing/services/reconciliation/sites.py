"""What should be reconciled at meter points, from today's facts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from billing.rules.reconciliation.energy import site_position
from billing.rules.reconciliation.lines import Key, Position
from billing.rules.runs.capacity import ChargedSoqs
from billing.rules.runs.commodity import CommodityPricer
from billing.services.reconciliation import unidentified
from common import db
from common.calendar import month_of, month_start
from common.periods import Period
from register.models import SoqPeriod
from register.rules.registration import RegistrationPeriod
from register.services.sites.registrations import by_site, load_factors
from settlement.rules.reconciliation.reconciliation import ReconciledDay
from settlement.services.reconciliation.metered import Bounds, Metered
from tariffs.rules.book import Unpriced
from tariffs.services import tariff_book


@dataclass
class Due:
    """A site or error has positions, or is held with a cause, never both."""

    positions: list[Position] = field(default_factory=list)
    held: dict[str, str] = field(default_factory=dict)


def due_at(mprns: Sequence[str], since: date, bounds: Bounds) -> Due:
    due, pricer = Due(), _Pricer(Metered(mprns, since, bounds))
    soqs = SoqPeriod.objects.during(Period(since, bounds.horizon)).filter(db.among("site", mprns))
    charged = by_site(soqs, ("start", "end", "charged_soq"), tuple)
    for mprn in mprns:
        try:
            due.positions += list(pricer.positions(mprn, charged.get(mprn, ())))
        except Unpriced as missing:
            due.held[mprn] = str(missing)
    return due


class _Pricer:
    def __init__(self, metered: Metered) -> None:
        days = Period(metered.since, metered.bounds.horizon)
        self.metered, self.market = metered, unidentified.PricesAndShares(days)
        self.book, self.load_factors = tariff_book(), load_factors()
        self.commodity: dict[date, CommodityPricer] = {}

    def positions(self, mprn: str, charged: ChargedSoqs) -> Iterator[Position]:
        groups: dict[tuple[str, str, date], dict[date, ReconciledDay]] = defaultdict(dict)
        for day, one in self.metered.days(mprn).items():
            groups[one.allotted.shipper, one.allotted.ldz, month_start(day)][day] = one
        registrations = self.metered.standings.get(mprn, [])
        for (shipper, ldz, month), days in groups.items():
            moved = [day for day, one in days.items() if one.kwh]
            self.market.check_shared(ldz, moved)
            own = [site for site in registrations if site.shipper == shipper]
            stretches = self._commodity(month).rated(own, charged) if moved else []
            key = Key(mprn, "", shipper, ldz, month)
            yield site_position(key, days, self.market.prices, stretches, partial(_held_throughout, own))

    def _commodity(self, month: date) -> CommodityPricer:
        if month not in self.commodity:
            self.commodity[month] = CommodityPricer(month_of(month), self.book, self.metered.ldzs, self.load_factors)
        return self.commodity[month]


def _held_throughout(own: Sequence[RegistrationPeriod], period: Period) -> bool:
    return sum((site.period & period).days for site in own if site.status == "live") == period.days
