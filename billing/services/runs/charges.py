"""What should be billed, from today's facts."""

from dataclasses import dataclass, field
from datetime import date

from billing.rules.runs.capacity import CapacityPricer
from billing.rules.runs.entries import Entry, event_entries
from common.calendar import month_of, previous_month
from ratchets.rules.replay.replaying import replay
from ratchets.services.replay.replays import rule_book, site_facts, sites_with_events
from register.models import Registration, SoqPeriod
from register.services.sites.registrations import Sites, by_site, load_factors, registrations_of, zones
from tariffs.rules.book import TariffBook, Unpriced
from tariffs.services import tariff_book


@dataclass
class Due:
    """A site has entries, or is held with a cause, never both."""

    entries: dict[str, list[Entry]] = field(default_factory=dict)
    held: dict[str, str] = field(default_factory=dict)

    def add(self, mprn: str, entries: list[Entry]) -> None:
        if mprn not in self.held:
            self.entries.setdefault(mprn, []).extend(entries)

    def hold(self, mprn: str, cause: str) -> None:
        self.entries.pop(mprn, None)
        self.held.setdefault(mprn, cause)

    def lines(self) -> list[Entry]:
        return [entry for mprn in sorted(self.entries) for entry in self.entries[mprn]]


def capacity_due(month: date, sites: Sites) -> Due:
    """The month's capacity, and the events of the month before, which so go out at M+2."""
    due, book = Due(), tariff_book()
    _add_capacity(due, month, sites, book)
    _add_events(due, previous_month(month), sites, book)
    return due


def pricer_of(month: date, book: TariffBook) -> CapacityPricer:
    return CapacityPricer(month_of(month), book, {zone: ldz for zone, (ldz, _) in zones().items()}, load_factors())


def _add_capacity(due: Due, month: date, sites: Sites, book: TariffBook) -> None:
    days, pricer = month_of(month), pricer_of(month, book)
    charged = by_site(SoqPeriod.objects.during(days).filter(sites), ("start", "end", "charged_soq"), tuple)
    for mprn, registrations in registrations_of(Registration.objects.during(days).filter(sites)).items():
        try:
            due.add(mprn, pricer.entries(mprn, registrations, charged.get(mprn, ())))
        except Unpriced as missing:
            due.hold(mprn, str(missing))


def _add_events(due: Due, month: date, sites: Sites, book: TariffBook) -> None:
    days, rules = month_of(month), rule_book()
    for mprn, site in site_facts(sites_with_events(sites, days)):
        for event in replay(site, rules, book, days.end).events_of(month):
            if event.unpriced:
                due.hold(mprn, event.unpriced)
            else:
                due.add(mprn, event_entries(mprn, event, book.networks))
