"""Transco 0684: the Premium Daily Charge, for capacity that a site uses while it waits."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from common.calendar import month_start
from common.money import round_half_up
from common.periods import Period, runs_of
from common.text import count_of, show_number, show_percent
from ratchets.rules.replay.capacity import holds_capacity
from ratchets.rules.replay.charges import LDZ_CAPACITY, Charge
from ratchets.rules.replay.facts import Revision
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.replay.working import site_inputs
from register.rules.registration import RegistrationPeriod
from tariffs.rules.book import Tariff, TariffBook, Unpriced
from tariffs.rules.rates import as_pence
from tariffs.rules.working import Working, days_of, kwh, rates_at, rounding, show_daily, show_exact


@dataclass(frozen=True)
class WindowDay:
    """A day inside a window. It bears the premium unless it has a reason not to."""

    day: date
    revision: Revision
    site: RegistrationPeriod
    free_because: str = ""
    waived: bool = False
    """It would have borne the premium; a weekend of the wait never does."""

    @property
    def is_charged(self) -> bool:
        return not self.free_because


def window_days(timeline: Timeline, until: date) -> list[WindowDay]:
    """Each day before `until` of each window, in order."""
    found = []
    for window in timeline.windows:
        for day in Period(window.waiting.start, min(window.end, until)):
            site = timeline.registration(day)
            if day not in window or site is None:
                continue
            if not window.is_premium_day(day):
                found.append(WindowDay(day, window.revision, site, "Not a business day"))
            else:
                waiver = _waiver(day, window.revision, site, timeline)
                found.append(WindowDay(day, window.revision, site, waiver, waived=bool(waiver)))
    return sorted(found, key=lambda entry: entry.day)


def _waiver(day: date, revision: Revision, site: RegistrationPeriod, timeline: Timeline) -> str:
    rules = timeline.rules.on(day)
    if not rules.pmc_rules:
        return "The 0684 rules are off"
    if not rules.polices_cap(day):
        return "Waived from May to August"
    if not holds_capacity(site, day):
        return "The site holds no DM capacity"
    if timeline.window(day) is None:
        return "The site has no cap"
    if timeline.is_landing(day):
        return "Waived in the soft landing"
    if timeline.is_covered(day):
        return "Waived: the month pays a breach charge"
    due = [window.revision for window in timeline.windows if window.is_premium_day(day)]
    largest = max(due, key=lambda request: request.soq)
    return "" if largest == revision else f"Charged under {largest.reference}"


class _Terms(NamedTuple):
    """All that decides one day's premium."""

    requested: int
    charged: int
    uplift: Decimal
    requested_daily: int
    charged_daily: int

    @property
    def cost(self) -> Decimal:
        return (1 + self.uplift) * self.requested_daily - self.charged_daily


def monthly_premium(days: Sequence[WindowDay], timeline: Timeline, book: TariffBook) -> list[Charge]:
    """One line for these days, which share a month, a shipper and a network."""
    charged = [entry for entry in days if entry.is_charged]
    if not charged:
        return []
    tariffs: dict[_Terms, Tariff] = {}
    counts: Counter[_Terms] = Counter()
    for entry in charged:
        tariff = book.tariff(entry.day, entry.site.exit_zone, entry.site.aq)
        levels = (entry.revision.soq, timeline.charged_soq(entry.day))
        requested_daily, charged_daily = (sum(tariff.daily(code, soq) for code in LDZ_CAPACITY) for soq in levels)
        terms = _Terms(*levels, timeline.rules.on(entry.day).premium_uplift, requested_daily, charged_daily)
        tariffs[terms] = tariff
        counts[terms] += 1
    exact = max(Decimal(0), sum((terms.cost * count for terms, count in counts.items()), Decimal(0)))
    amount = round_half_up(as_pence(exact))

    def explain() -> Working:
        revisions = list(dict.fromkeys(entry.revision for entry in charged))
        steps = [
            f"{count_of(count, 'day')} × ({show_number(1 + terms.uplift)} × "
            f"{show_daily(tariffs[terms], LDZ_CAPACITY, terms.requested)} − "
            f"{show_daily(tariffs[terms], LDZ_CAPACITY, terms.charged)}) = {show_exact(terms.cost * count)}"
            for terms, count in counts.items()
        ]
        rates = [
            rate
            for terms, tariff in tariffs.items()
            for rate in rates_at(tariff, LDZ_CAPACITY, [terms.charged, terms.requested])
        ]
        return Working(
            rule=(
                f"Premium Daily Charge (0684): ZCA and CCA on the requested SOQ, plus "
                f"{show_percent(next(iter(counts)).uplift)}, less those on the charged SOQ."
            ),
            inputs=[
                *((f"Request {revision.reference}", kwh(revision.soq)) for revision in revisions),
                ("Days charged", str(len(charged))),
                ("Days waived", str(sum(entry.waived for entry in days))),
                *site_inputs(charged[0].site),
            ],
            rates=[rate for index, rate in enumerate(rates) if rate not in rates[:index]],
            days=day_runs(days),
            steps=[*steps, rounding(amount)],
        )

    period = Period.inclusive(charged[0].day, charged[-1].day)
    return [Charge("PDC", charged[0].site, period, amount, max(entry.revision.soq for entry in charged), explain)]


def premiums(days: Iterable[WindowDay], timeline: Timeline, book: TariffBook) -> list[Charge]:
    """One line a month for each shipper and network."""
    by_line = defaultdict(list)
    for entry in days:
        by_line[month_start(entry.day), entry.site.shipper, book.networks[entry.site.exit_zone]].append(entry)
    return [charge for group in by_line.values() for charge in monthly_premium(group, timeline, book)]


@dataclass(frozen=True)
class Premium:
    """What some days of one window come to."""

    days: Sequence[WindowDay] = ()
    charges: Sequence[Charge] = ()
    unpriced: str = ""
    """The missing tariff, if there is one. The amount is then unknown, rather than nothing."""

    @classmethod
    def of(cls, days: Sequence[WindowDay], timeline: Timeline, book: TariffBook) -> "Premium":
        try:
            return cls(days, [charge for charge in premiums(days, timeline, book) if charge.amount_pence])
        except Unpriced as missing:
            return cls(days, unpriced=str(missing))

    @property
    def amount_pence(self) -> int | None:
        return None if self.unpriced else sum(charge.amount_pence for charge in self.charges)

    @property
    def days_charged(self) -> int:
        return sum(entry.is_charged for entry in self.days)

    @property
    def days_waived(self) -> int:
        return sum(entry.waived for entry in self.days)


def day_runs(days: Iterable[WindowDay]) -> list[dict[str, Any]]:
    """Days that are charged, or free for one reason, joined into runs for a working."""
    return [
        {**days_of(run), "charged": not reason, "reason": reason}
        for reason, group in groupby(days, key=lambda entry: entry.free_because)
        for run in runs_of(entry.day for entry in group)
    ]
