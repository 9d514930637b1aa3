"""Works out the effect of the change in hand: its ratchets, the charges that it moves, and what stands.

Charges are priced twice, with the change and without it, so that is done only for a change of modest size.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

from django.db.models import Q

from billing.models import Run
from billing.rules.accounts.terms import cut_off
from billing.rules.queries.effects import Place, Position, changed_places
from billing.rules.runs.difference import can_amend
from billing.services.ratchets.waivers import waived
from billing.services.runs.positions import AMENDMENT, positions
from common.calendar import add_months, month_of, month_start, months, previous_month
from common.effects import (
    BEFORE_CUT_OFF,
    BILLED,
    NOT_YET_BILLED,
    ChargeChange,
    Effect,
    RatchetChange,
    RatchetTotal,
    ReachedRun,
    WaitingReads,
    largest,
)
from common.services import effects
from common.services.effects import Measurement, Reach
from common.text import count_of, show_day, show_month
from ratchets.models import RatchetVersion
from ratchets.rules.replay.charges import ratchet_key
from ratchets.services.replay.versions import net_changes
from register.models import Registration
from settlement.models.allocations import SettledDay
from settlement.resources.measurement_errors import MEASUREMENT_ERRORS

MONTHS_AHEAD = 2
"""Far enough for a ratchet of today to have been charged, and its new SOQ too."""
CHARGES, ENERGY = "charges", "energy"
MOST_SITES = {CHARGES: 200, ENERGY: 20}
"""That are priced. Fewer for energy, since every ordinary batch of reads has some to reconcile."""
MOST_ROWS = 5_000
"""Written by a load that is priced although it reaches no issued month, since it is then written twice."""
RATCHETS_LISTED = 50
"""For each shipper, so that what one is shown says nothing of the others."""
HOLDS_LISTED = 10


def note(what: str, field: str, since: Mapping[str, date]) -> None:
    """That the CHARGES or the ENERGY of each `field`, a site or a network, may differ from its day."""
    if (noted := effects.measurement()) is None:
        return
    if what == ENERGY:  # An open day has yet to be allocated, so there is nothing to reconcile.
        closed = _last_closed()
        since = {key: day for key, day in since.items() if day <= closed} if closed > date.min else {}
    if field == "network" and since:
        sites = Registration.objects.filter(network__in=list(since), end__gt=previous_month(min(since.values())))
        # One more than can be priced is enough to know that there are too many.
        some = sites.order_by("site_id").values_list("site", flat=True).distinct()[: MOST_SITES[what] + 1]
        since = dict.fromkeys(some, min(since.values()))
    if since:
        noted.reaches.setdefault(what, Reach(MOST_SITES[what])).add(since)


def fill_in(noted: Measurement) -> None:
    """Called with the change made."""
    shippers = sorted({shipper for shipper, _ in noted.waiting_reads})
    reads = [WaitingReads(one, noted.waiting_reads[one, True], noted.waiting_reads[one, False]) for one in shippers]
    noted.effect = effect = Effect(waiting_reads=reads)
    _add_ratchets(effect, noted)
    if noted.held_reads:
        effect.warnings.append(f"Held for an operator to decide: {count_of(noted.held_reads, 'waiting read')}.")
    if noted.load and noted.load.kind == MEASUREMENT_ERRORS.name:
        effect.left_out.append("An LDZ's measurement error is not priced here. A draft Amendment run will show it.")
    if not noted.reaches and not noted.site:
        return
    charges, energy = (noted.reaches.get(what, Reach(0)) for what in (CHARGES, ENERGY))
    made = list(Run.objects.kept().exclude(type=AMENDMENT).order_by("month", "type"))
    reached = [run for run in made if run.state == Run.State.ISSUED and charges.first < run.period.end]
    closed = _last_closed()
    if min(charges.first, energy.first) <= closed:
        effect.stands.append(
            f"Gas days up to {show_day(closed)} have closed out, so their allocation stands. "
            "Any difference in energy is reconciled on an Amendment invoice."
        )
    if reached and reached[0].month < (oldest := cut_off(noted.as_of)):
        effect.stands.append(f"Months before {show_month(oldest)} are before the cut-off, so they stand as billed.")

    mprns = [noted.site] if noted.site else _sites_to_price(noted, charges, energy, made, reached)
    if mprns:
        runs = _runs(made, charges.first, closed, noted.as_of)
        after = positions(mprns, runs, noted.as_of)
        noted.compare = lambda: _priced(effect, positions(mprns, runs, noted.as_of), after, runs, noted)


def _sites_to_price(
    noted: Measurement, charges: Reach, energy: Reach, made: list[Run], reached: list[Run]
) -> list[str]:
    """The effect is told of whatever these leave out."""
    effect, rows = noted.effect, noted.load.added + noted.load.changed if noted.load else 0
    if not made:
        if effect.ratchets:
            effect.left_out.append("No month has been billed yet, so only the ratchets are priced.")
        return []
    most_rows = effects.MOST_ROWS_UNDONE if reached or not noted.can_undo else MOST_ROWS
    if charges.too_many or rows > most_rows or not noted.can_undo:
        size = f"reaches more than {charges.most:,} sites" if charges.too_many else f"is of over {most_rows:,} rows"
        effect.left_out.append(f"The change {size}, so only its ratchets are priced. A draft run will show the rest.")
        effect.unpriced_runs.extend(
            ReachedRun(run.month, run.type) for run in reached if run.month >= cut_off(noted.as_of)
        )
        return []
    if energy.too_many:
        effect.left_out.append(
            f"Energy on closed days changes at more than {energy.most:,} sites: not all of it is priced."
        )
    return sorted({*charges.since, *energy.since})


def _last_closed() -> date:
    return SettledDay.objects.closed().order_by("-gas_day").values_list("gas_day", flat=True).first() or date.min


def _add_ratchets(effect: Effect, noted: Measurement) -> None:
    if noted.first_ratchet_version is None:
        return
    counts, pence = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    listed: dict[str, list[RatchetChange]] = defaultdict(list)
    for change in _ratchet_changes(noted):
        counts[change.shipper, change.outcome] += 1
        pence[change.shipper, change.outcome] += change.difference_pence
        own = listed[change.shipper]
        own.append(change)
        if not noted.site and len(own) > 2 * RATCHETS_LISTED:  # A change may re-price every ratchet that there is.
            own[:] = largest(own, RATCHETS_LISTED)
    kept = [one for own in listed.values() for one in (own if noted.site else largest(own, RATCHETS_LISTED))]
    effect.ratchets.extend(sorted(kept, key=lambda one: (one.mprn, one.gas_day, one.after is not None)))
    effect.ratchet_totals.extend(RatchetTotal(*key, counts[key], pence[key]) for key in sorted(counts))


def _ratchet_changes(noted: Measurement) -> Iterator[RatchetChange]:
    """One that passes to another shipper goes for the first, and arises for the second."""
    versions = RatchetVersion.objects.filter(pk__gte=noted.first_ratchet_version)
    waivers = waived(Q())
    for change in net_changes(versions.filter(site=noted.site) if noted.site else versions):
        passes = change.before and change.before.shipper != change.shipper
        for part in [replace(change, after=None), replace(change, before=None)] if passes else [change]:
            is_waived = (part.mprn, part.shipper, ratchet_key(part.gas_day)) in waivers
            yield replace(part, waived=True) if is_waived else part


def _runs(made: list[Run], since: date, closed: date, as_of: date) -> list[Run]:
    """The runs that a change reaches, with unsaved ones for the months to come."""
    if since == date.max:
        return []
    runs = {(run.month, run.type): run for run in made}
    first = max(month_start(since), made[0].month if made else cut_off(as_of))
    for month in months(first, add_months(max(as_of, since), MONTHS_AHEAD)):
        # Commodity cannot be priced until all the month's gas has been allocated.
        for run_type in [Run.Type.CAPACITY.value, *[Run.Type.COMMODITY.value] * (month_of(month).last <= closed)]:
            runs.setdefault((month, run_type), Run(type=run_type, month=month))
    return [run for _, run in sorted(runs.items()) if since < run.period.end]


def _priced(
    effect: Effect, before: dict[str, Position], after: dict[str, Position], runs: list[Run], noted: Measurement
) -> Effect:
    issued = {(run.month, run.type) for run in runs if run.state == Run.State.ISSUED}
    latest = Run.objects.issued().order_by("month").last()

    def status(place: Place) -> str:
        if place.run_type == AMENDMENT:
            return BILLED if latest and place.month <= latest.month else NOT_YET_BILLED
        if place[:2] not in issued:
            return NOT_YET_BILLED
        return BILLED if can_amend(place.month, place.event, cut_off(noted.as_of)) else BEFORE_CUT_OFF

    sums: dict[tuple[Place, str], list[int]] = defaultdict(lambda: [0, 0])
    held = []
    for mprn in sorted({*before, *after}):
        for place, was, now in changed_places(before[mprn], after[mprn]):
            # Events differ from site to site, so over many sites they would not add up to a few rows.
            both = sums[place if noted.site else place._replace(event=""), status(place)]
            both[:] = both[0] + was, both[1] + now
        held += _newly_held(mprn, before[mprn], after[mprn], noted)
    if more := len(held[HOLDS_LISTED:]):
        held[HOLDS_LISTED:] = [f"And {count_of(more, 'more hold')}."]
    charges = [
        ChargeChange(*place, was, now, state) for (place, state), (was, now) in sorted(sums.items()) if was != now
    ]
    return replace(effect, charges=charges, warnings=effect.warnings + held)


def _newly_held(mprn: str, before: Position, after: Position, noted: Measurement) -> list[str]:
    found = [
        f"{'The site' if noted.site else mprn} would be held in the {run_type} run for {show_month(month)}. {cause}"
        for (month, run_type), cause in after.held.items()
        if (month, run_type) not in before.held and (run_type != AMENDMENT or month == month_start(noted.as_of))
    ]
    return found if noted.site else found[:1]
