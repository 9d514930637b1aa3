"""The advice for one site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from common.errors import Refusal
from ratchets.rules.replay.capacity import CAP_TIMES_BOOKING, SHQ_MULTIPLES, Capacity
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.regimes import RuleBook
from ratchets.rules.replay.walk import cap_on
from reporting.rules.adviser.costs import Costing, Option
from reporting.rules.adviser.outlook import Outlook, first_free_day, next_gas_year, outlook_of
from reporting.rules.adviser.rates import AssumedRates
from reporting.rules.adviser.search import cheapest, search
from reporting.rules.adviser.winters import History, Winter, winters_of
from tariffs.rules.book import TariffBook

CURVE_STEPS = 20
NEARLY_AS_CHEAP = 1_000
"""Within one part in this many of the cheapest."""
COLDER_PERCENT = 10


@dataclass(frozen=True)
class Question:
    as_of: date
    start: date | None = None
    """The day on which the booking would take effect. By default, the first on which it may be a reduction."""
    shq: int | None = None
    """A new SHQ to book with it."""
    rates_on: date | None = None
    """Prices the whole season at this day's rates."""


@dataclass(frozen=True)
class Advice:
    outlook: Outlook
    history: History
    winters: Sequence[Winter]
    costing: Costing
    today: Option
    cheapest: Option
    ratchet_free: Option
    ratchet_free_shq: int | None
    """The SHQ that it needs, if the site's is too low for it."""
    tried: Sequence[Option]
    exact: bool

    @property
    def used(self) -> Sequence[Winter]:
        return self.costing.winters

    @property
    def saving_pence(self) -> int:
        return self.today.mean.total - self.cheapest.mean.total

    def if_colder(self, option: Option) -> int:
        """Its mean cost with more gas on every day. The cheapest booking is often just short of a breach."""
        if not option.is_booked:
            return self._colder.as_it_is().mean.total
        return self._colder.booking(option.soq, self.shq_for(option)).mean.total

    @cached_property
    def _colder(self) -> Costing:
        winters = [
            replace(one, quantities={day: kwh * (100 + COLDER_PERCENT) // 100 for day, kwh in one.quantities.items()})
            for one in self.used
        ]
        return Costing(self.outlook, winters, self.costing.book)

    def shq_for(self, option: Option) -> int:
        return self.ratchet_free_shq if option is self.ratchet_free and self.ratchet_free_shq else self.outlook.shq

    def is_nearly_as_cheap(self, option: Option) -> bool:
        """Under a back-charge the curve has a flat floor, and a few pence must not argue for half the capacity."""
        return 0 <= option.sum_pence - self.cheapest.sum_pence <= self.cheapest.sum_pence // NEARLY_AS_CHEAP

    @property
    def nearly_as_cheap(self) -> Option | None:
        """The highest such SOQ that was tried, if it ratchets less than the cheapest and is not the ratchet-free."""
        if self.is_nearly_as_cheap(self.ratchet_free):
            return None
        near = [one for one in self.tried if self.is_nearly_as_cheap(one) and one.soq < self.ratchet_free.soq]
        highest = max(near, key=lambda option: option.soq, default=None)
        return highest if highest and highest.ratchet_count < self.cheapest.ratchet_count else None

    @cached_property
    def curve(self) -> list[Option]:
        """Lawful bookings at even steps up to a little past those of interest, and both sides of each large jump."""
        lawful, known = self.outlook.lawful, {option.soq: option for option in self.tried}
        marked = [
            option.soq for option in (self.today, self.cheapest, self.ratchet_free, self.nearly_as_cheap) if option
        ]
        shown = range(lawful.start, min(lawful.stop, max(lawful.start, *marked) * 5 // 4 + 1))
        soqs = {*shown[:: max(1, len(shown) // CURVE_STEPS)], *marked}
        for soq, option in known.items():
            if soq + 1 in known and abs(known[soq + 1].sum_pence - option.sum_pence) * 20 > option.sum_pence:
                soqs |= {soq, soq + 1}
        return [known.get(soq) or self.costing.booking(soq) for soq in sorted(soqs) if soq in shown]


def advise(site: Site, history: History, rules: RuleBook, book: TariffBook, question: Question) -> Advice:
    outlook, winters = _ground(site, history, rules, question)
    used, rates = [winter for winter in winters if winter.used], AssumedRates(book, question.rates_on)
    if not used:
        raise _no_history(winters, history)
    costing = Costing(outlook, used, rates)
    today = costing.as_it_is()
    found = search(costing, today.sum_pence)
    safe = _ratchet_free(outlook, winters)
    shq = -(-safe // SHQ_MULTIPLES[1]) if safe >= outlook.lawful.stop else None
    if not today.ratchet_count and max(winter.peak or 0 for winter in winters) <= today.soq <= safe:
        free, shq = today, None
    else:
        free = found.tried.get(safe) or costing.booking(safe, shq)
    tried = [*found.tried.values(), *[free] * (safe in outlook.lawful and safe not in found.tried and free.is_booked)]
    return Advice(outlook, history, winters, costing, today, cheapest([today, *tried]), free, shq, tried, found.exact)


def _ground(site: Site, history: History, rules: RuleBook, question: Question) -> tuple[Outlook, list[Winter]]:
    start = question.start or first_free_day(site, question.as_of)
    outlook = outlook_of(site, rules, question.as_of, start, question.shq)
    winters = winters_of(outlook, history)
    # A site in its first winter has nothing to say of the months to come, but something of next year.
    goes_on = not outlook.standing.contract and outlook.days.end == outlook.season.end
    if not question.start and goes_on and winters and not any(winter.used for winter in winters):
        october = next_gas_year(start)
        if all(registration.start <= start or registration.start > october for registration in site.standings):
            outlook = outlook_of(site, rules, question.as_of, october, question.shq)
            winters = winters_of(outlook, history)
    return outlook, winters


def _ratchet_free(outlook: Outlook, winters: Sequence[Winter]) -> int:
    """The least SOQ that no day exceeded in season, and whose cap no September day breached."""
    least = max(outlook.lawful.start, *(winter.peak or 0 for winter in winters))
    top = max(least, *(kwh for winter in winters for kwh in winter.quantities.values()))
    for soq in (least, max(least, -(-top // CAP_TIMES_BOOKING))):
        booked = Capacity(soq, soq, outlook.shq, soq if outlook.is_referred(soq) else None)
        if top <= (cap_on(booked, outlook.standing, outlook.rules.on(outlook.days.last)) or top):
            return soq
    return top


def _no_history(winters: Sequence[Winter], history: History) -> Refusal:
    message = "There is nothing to advise from: no past winter has metered gas on these days of the year."
    if any(winter.estimated_days for winter in winters):
        message += " Estimates are not used."
    if history.withheld:
        message += " Days on which another shipper held the site are not used."
    return Refusal(message, code="no_history", field="mprn")
