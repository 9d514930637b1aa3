"""Tries a change of fact, and measures it at one site with the code that bills."""

from collections import Counter
from collections.abc import Callable
from datetime import date

from django.db.models import Min, Q

from billing.models import Revisit, Run
from billing.rules.accounts.terms import cut_off
from billing.rules.queries import effects
from billing.rules.queries.credits import credit_key, current_amounts
from billing.rules.queries.effects import ChargeChange, Effect, Place, Position, RatchetFigures
from billing.rules.queries.postings import ADJUSTMENT, ChargeKey
from billing.rules.runs.difference import can_amend
from billing.services.queries.credits import Credits
from billing.services.reconciliation import sites as sites_due
from billing.services.runs import ledger, revisits
from billing.services.runs.run_types import RUN_TYPES
from common.calendar import add_months, gas_year_start, month_start, months, next_month
from common.services.loading import changing_facts
from common.text import show_month
from ratchets.models import Ratchet

MONTHS_AHEAD = 2
"""Far enough for a ratchet of today to have been charged, and its new SOQ too."""


def effect_of(change: Callable[[], list[str]], mprn: str, day: date, as_of: date) -> Effect:
    """`change` writes facts and returns its warnings; it is then undone. `day` is the one that is in dispute."""
    with changing_facts(dry_run=True):
        logged = revisits.last_logged()
        with changing_facts(dry_run=True):
            warnings = change()
            since = Revisit.objects.filter(pk__gt=logged).aggregate(since=Min("since"))["since"]
            runs = _runs(since, day, as_of)
            after = _position(mprn, runs, as_of)
        before = _position(mprn, runs, as_of)
    issued = {(run.month, run.type) for run in runs if run.state == Run.State.ISSUED}
    latest = Run.objects.issued().order_by("month").last()
    billed_until = latest.period.end if latest else date.min

    def status(place: Place) -> str:
        if place.run_type == Run.Type.AMENDMENT:
            return effects.BILLED if place.month < billed_until else effects.NOT_YET_BILLED
        if place[:2] not in issued:
            return effects.NOT_YET_BILLED
        return effects.BILLED if can_amend(place.month, place.event, cut_off(as_of)) else effects.BEFORE_CUT_OFF

    held = [
        f"The site would be held in the {run_type} run for {show_month(month)}. {cause}"
        for (month, run_type), cause in after.held.items()
        if (month, run_type) not in before.held and (run_type != Run.Type.AMENDMENT or month == month_start(as_of))
    ]
    return Effect(
        [ChargeChange(*place, was, now, status(place)) for place, was, now in effects.changed_places(before, after)],
        effects.changed_ratchets(before, after),
        warnings + held,
    )


def _runs(since: date | None, day: date, as_of: date) -> list[Run]:
    """The runs that a change reaches, and unsaved ones for the months to come."""
    found = []
    for run_type in (name for name, run_type in RUN_TYPES.items() if run_type.due):
        made = list(Run.objects.kept().filter(type=run_type).order_by("month"))
        found += [run for run in made if since and since < run.period.end]
        first = next_month(made[-1].month) if made else gas_year_start(day)
        found += [Run(type=run_type, month=month) for month in months(first, add_months(as_of, MONTHS_AHEAD))]
    return found


def _position(mprn: str, runs: list[Run], as_of: date) -> Position:
    site, position = Q(site=mprn), Position()
    charges: Counter[ChargeKey] = Counter()
    for run in runs:
        due = ledger.chargeable(run, site)
        if mprn in due.held:
            position.held[run.month, run.type] = due.held[mprn]
        for entry in due.lines():
            place = Place(run.month, run.type, entry.event, entry.shipper, entry.code)
            position.charges[place] = position.charges.get(place, 0) + entry.amount_pence
            charges[run.pk, mprn, entry.event, entry.code, entry.shipper, entry.network] += entry.amount_pence

    reconciled = sites_due.at_one_site(mprn, month_start(as_of))
    for one in reconciled.positions:
        for code, pence in one.pence.items():
            position.charges[Place(one.key.month, Run.Type.AMENDMENT.value, one.key.event, one.key.shipper, code)] = (
                pence
            )
    if mprn in reconciled.held:
        for month in months(cut_off(as_of), as_of):
            position.held[month, Run.Type.AMENDMENT.value] = reconciled.held[mprn]

    credits, made = Credits(site), {run.pk: run for run in runs if run.pk}
    worth = current_amounts(credits.all, charges)
    for record in credits.records:
        line = credits.lines[record.line_id or 0]
        if due_in := made.get(line.due_in or 0):
            place = Place(due_in.month, due_in.type, credit_key(record.pk), line.shipper, ADJUSTMENT)
            position.charges[place] = -worth[record.pk]

    for gas_day, *figures in (
        Ratchet.objects.not_withdrawn().filter(site).values_list("gas_day", *RatchetFigures._fields)
    ):
        position.ratchets[gas_day] = RatchetFigures(*figures)
    return position
