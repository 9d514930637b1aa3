"""The one replay: from a site's facts to its SOQ history, its ratchets and their charges.

Billing, previews and comparisons all call it. The calculator, which prices one ratchet, calls `assess`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby

from common.calendar import month_start
from common.periods import Period, runs_of
from common.text import show_day
from ratchets.rules.replay import breach, crc, methods, premium
from ratchets.rules.replay.charges import (
    Charge,
    Event,
    breach_key,
    class_change_key,
    premium_key,
    ratchet_key,
    revision_key,
)
from ratchets.rules.replay.cover import Cover, Layer, Slice
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.ratchet_period import ExplainedPeriod, ratchet_period
from ratchets.rules.replay.regimes import RuleBook, Treatment
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.replay.walk import Booking, Ratchet
from tariffs.rules.book import Tariff, TariffBook, Unpriced


@dataclass(frozen=True)
class Assessed:
    """A ratchet, with how it is treated and what it costs by itself."""

    ratchet: Ratchet
    treatment: Treatment
    period: ExplainedPeriod
    slices: list[Slice]
    event: Event


@dataclass(frozen=True)
class Replay:
    timeline: Timeline
    ratchets: list[Assessed]
    window_days: list[premium.WindowDay]
    events: list[Event]
    """Every ratchet, rise after a reduction, covered month and month of premiums."""

    def events_of(self, month: date) -> list[Event]:
        return [event for event in self.events if month_start(event.day) == month]


def replay(site: Site, rules: RuleBook, book: TariffBook, until: date) -> Replay:
    """An open window accrues its premium up to the day before `until`. Nothing else depends on that day."""
    timeline = Timeline(site, rules)
    periods = {ratchet.day: ratchet_period(ratchet, timeline) for ratchet in timeline.ratchets}
    horizon = max([until, *(period.period.end for period in periods.values()), *(move.day for move in timeline.moves)])
    days = premium.window_days(timeline, horizon)
    cover = Cover(_paid_without_top_ups(timeline, days))

    assessed, events = [], []
    for move in timeline.moves:
        if isinstance(move, Ratchet):
            assessed.append(assess(move, timeline, periods[move.day], cover, book))
            events.append(assessed[-1].event)
        elif move.is_rise and (slices := _reconcile(move, move.soq, timeline, cover)):
            charges = partial(crc.charge, move, slices, _tariff(move, book))
            key = revision_key(move.revision.reference) if move.revision else class_change_key(move.day)
            events.append(_event(key, move.day, charges))
    for peak in timeline.peak_breaches.values():
        charges = partial(breach.monthly_charge, peak, timeline.opening_soq(peak.day), _tariff(peak, book))
        events.append(_event(breach_key(peak.day), peak.day, charges))
    days = [entry for entry in days if entry.day < until]
    for month, group in groupby(days, key=lambda entry: month_start(entry.day)):
        events.append(_event(premium_key(month), month, partial(premium.premiums, list(group), timeline, book)))
    return Replay(timeline, assessed, days, events)


def assess(ratchet: Ratchet, timeline: Timeline, period: ExplainedPeriod, cover: Cover, book: TariffBook) -> Assessed:
    treatment, tariff = timeline.treatment(ratchet), _tariff(ratchet, book)
    # The CRC comes first, and never with a back-charge, which pays for the same capacity by itself.
    owes_crc = treatment in (Treatment.DOUBLE_RATE, Treatment.EXCESS_ONLY) and ratchet.soq_after > ratchet.soq_before
    given_up = _reconcile(ratchet, ratchet.soq_after, timeline, cover) if owes_crc else []
    paid_as = f"the ratchet of {show_day(ratchet.day)}"
    slices = cover.top_up(methods.top_up_wanted(ratchet, treatment, period.period), paid_as)
    # However it is charged or waived, a ratchet covers its period up to its new SOQ.
    cover.add(period.period, ratchet.soq_after, paid_as)

    def charges() -> list[Charge]:
        return crc.charge(ratchet, given_up, tariff) + methods.charge(ratchet, treatment, period, slices, tariff)

    return Assessed(ratchet, treatment, period, slices, _event(ratchet_key(ratchet.day), ratchet.day, charges))


def _paid_without_top_ups(timeline: Timeline, days: list[premium.WindowDay]) -> list[Layer]:
    layers = [Layer(span.period, span.charged_soq, "the charged SOQ") for span in timeline.soq_history()]
    for revision, group in groupby((entry for entry in days if entry.is_charged), key=lambda entry: entry.revision):
        runs: list[Period] = runs_of(entry.day for entry in group)
        layers += [Layer(run, revision.soq, f"the premium on {revision.reference}") for run in runs]
    return layers


def _reconcile(rise: Ratchet | Booking, new_soq: int, timeline: Timeline, cover: Cover) -> list[Slice]:
    wanted = crc.top_up_wanted(rise.day, rise.site.shipper, new_soq, timeline)
    return cover.top_up(wanted, f"the CRC of {show_day(rise.day)}") if wanted else []


def _tariff(move: Ratchet | Booking, book: TariffBook) -> Tariff:
    return book.tariff(move.day, move.site.exit_zone, move.site.aq)


def _event(key: str, day: date, charges: Callable[[], list[Charge]]) -> Event:
    """A missing tariff spoils one event, not the site's history. A line of nothing is left out."""
    try:
        return Event(key, day, tuple(charge for charge in charges() if charge.amount_pence))
    except Unpriced as missing:
        return Event(key, day, unpriced=str(missing))
