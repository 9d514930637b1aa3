"""All that some sites will have been charged once today's facts are billed and amended, by the code that bills."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

from django.db.models import Q

from billing.models import Line, Run
from billing.rules.accounts.terms import cut_off
from billing.rules.queries.credits import credit_key, current_amounts
from billing.rules.queries.effects import Place, Position
from billing.rules.queries.postings import ADJUSTMENT, ChargeKey
from billing.rules.runs.entries import RECONCILIATION_NAMES
from billing.services.queries.credits import Credits
from billing.services.reconciliation import scope, sites
from billing.services.runs import ledger
from common.calendar import month_start, months

AMENDMENT = Run.Type.AMENDMENT.value


def positions(mprns: Sequence[str], runs: Sequence[Run], as_of: date) -> dict[str, Position]:
    """A site that cannot be priced stands as it was billed."""
    found: dict[str, Position] = defaultdict(lambda: Position(Counter()))
    among, charges = Q(site__in=mprns), Counter[ChargeKey]()
    for run in runs:
        due = ledger.chargeable(run, among)
        entries = due.lines()
        for mprn, cause in due.held.items():
            found[mprn].held[run.month, run.type] = cause
        if due.held and run.state == Run.State.ISSUED:
            entries += [entry for _, _, entry in ledger.billed(run, Q(site__in=list(due.held)))]
        for one in entries:
            found[one.site].charges[Place(run.month, run.type, one.event, one.shipper, one.code)] += one.amount_pence
            charges[run.pk, one.site, one.event, one.code, one.shipper, one.network] += one.amount_pence
    if scope.is_in_use():
        _add_reconciliation(found, mprns, as_of)
    if runs:
        _add_credits(found, Credits(among), runs, charges)
    return found


def _add_reconciliation(found: dict[str, Position], mprns: Sequence[str], as_of: date) -> None:
    bounds = scope.bounds_of(month_start(as_of))
    due = sites.due_at(mprns, scope.earliest(bounds), bounds)
    for one in due.positions:
        for code, pence in one.pence.items():
            found[one.key.site or ""].charges[Place(one.key.month, AMENDMENT, one.key.event, one.key.shipper, code)] = (
                pence
            )
    for mprn, cause in due.held.items():
        found[mprn].held |= {(month, AMENDMENT): cause for month in months(cut_off(as_of), as_of)}
    billed = Line.objects.issued().filter(site__in=list(due.held), due_in=None, code__in=RECONCILIATION_NAMES)
    for mprn, start, event, shipper, code, pence in billed.filter(start__gte=bounds.cut_off).values_list(
        "site", "start", "event", "invoice__shipper", "code", "amount_pence"
    ):
        found[mprn].charges[Place(month_start(start), AMENDMENT, event, shipper, code)] += pence


def _add_credits(
    found: dict[str, Position], credits: Credits, runs: Sequence[Run], charges: Counter[ChargeKey]
) -> None:
    worth, made = current_amounts(credits.all, charges), {run.pk: run for run in runs if run.pk}
    for record in credits.records:
        line = credits.lines[record.line_id or 0]
        if due_in := made.get(line.due_in or 0):
            place = Place(due_in.month, due_in.type, credit_key(record.pk), line.shipper, ADJUSTMENT)
            found[record.query.site_id or ""].charges[place] = -worth[record.pk]
