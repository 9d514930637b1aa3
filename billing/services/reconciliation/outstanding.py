"""What should be reconciled, less what was. A draft's own rows count, so nothing can be billed twice."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Min, Q, QuerySet

from billing.models import Line, Revisit, Run
from billing.models.reconciliations import LdzMovement, Reconciliation
from billing.rules.reconciliation.lines import (
    OF_UIG,
    BilledLine,
    BilledPosition,
    Change,
    Key,
    change_of,
    difference,
    event_key,
)
from billing.rules.runs.entries import RECONCILIATION_NAMES, UNIDENTIFIED, Entry
from billing.services.reconciliation import measurement_errors, outstanding_bulk, scope, sites, unidentified
from common import columns, db
from common.calendar import month_of
from register.models import Ldz
from settlement.services.reconciliation.metered import Bounds

CAUSES_TRIED = 10
SITES_IN_BULK = 20_000


@dataclass(frozen=True)
class Outstanding:
    changes: list[Change]
    held: dict[str, str]


class Ledger:
    """What has been reconciled: in issued runs, and in `draft` if there is one."""

    def __init__(self, month: date, draft: Run | None = None) -> None:
        self.bounds: Bounds = scope.bounds_of(month)
        self.networks = dict(Ldz.objects.values_list("code", "network"))
        runs = Run.objects.filter(Q(state=Run.State.ISSUED) | Q(pk=draft and draft.pk), type=Run.Type.AMENDMENT)
        self.runs = list(runs.values_list("pk", flat=True))

    def at_sites(self, since: dict[str, date]) -> Iterator[Outstanding]:
        """A chunk at a time."""
        for month, mprns in scope.in_chunks(since, self.bounds):
            due = sites.due_at(mprns, month, self.bounds)
            yield self._less_billed(due, db.among("site", [mprn for mprn in mprns if mprn not in due.held]), month)

    def in_bulk(
        self, since: dict[str, date], apart: Collection[str] = ()
    ) -> Iterator[outstanding_bulk.OutstandingBulk]:
        """As `at_sites`, for those that are ordinary and not `apart`. Each chunk names the others."""
        for month, mprns in scope.in_chunks(since, self.bounds, SITES_IN_BULK):
            if columns.is_worthwhile(len(mprns)):
                yield outstanding_bulk.outstanding(mprns, month, self.bounds, self.runs, apart)
            else:
                yield outstanding_bulk.OutstandingBulk([], mprns)

    def of_errors(self) -> Outstanding:
        return self._less_billed(measurement_errors.due(self.bounds), Q(site=None), self.bounds.cut_off)

    def opposite(self, ldz: str, month: date) -> list[Entry]:
        """The UGR lines that an LDZ and month still lack."""
        event, days = event_key(OF_UIG, ldz, month), month_of(month)
        posted = self._posted(Line.objects.filter(site=None, event=event))
        found = []
        for shipper, charge in sorted(unidentified.due(ldz, month, self.movements()).items()):
            site: Any = None
            blank = Entry(shipper, self.networks[ldz], site, UNIDENTIFIED, days.start, days.end, 0, None, 0, event)
            found.append(difference(blank, charge, posted[None, event, shipper][UNIDENTIFIED]))
        return [line for line in found if line]

    def movements(self) -> QuerySet[LdzMovement]:
        return LdzMovement.objects.filter(run__in=self.runs)

    def _less_billed(self, due: sites.Due, where: Q, since: date) -> Outstanding:
        rows = Reconciliation.objects.filter(where, month__gte=since).order_by("pk")
        stood = {
            Key(*row[:5]): BilledPosition(*row[5:])
            for run, *row in rows.values_list("run", *Key._fields, *BilledPosition._fields)
            if run in self.runs and row[1] not in due.held
        }
        posted = self._posted(Line.objects.filter(where, due_in=None, start__gte=since))
        positions = {position.key: position for position in due.positions}
        found = (
            change_of(
                key,
                positions.get(key),
                stood.get(key),
                posted[key.site, key.event, key.shipper],
                self.networks[key.ldz],
            )
            for key in sorted({*positions, *stood})
        )
        return Outstanding([change for change in found if change], due.held)

    def _posted(self, lines: QuerySet[Line]) -> Mapping[tuple[str | None, str, str], Mapping[str, list[BilledLine]]]:
        """By site, event and shipper, and then by code."""
        found: dict[tuple[str | None, str, str], dict[str, list[BilledLine]]] = defaultdict(lambda: defaultdict(list))
        lines, shippers = lines.filter(code__in=RECONCILIATION_NAMES), outstanding_bulk.shippers_of(self.runs)
        figures = ("start", "end", "kwh", "amount_pence", "original")
        for pk, site, event, invoice, code, *rest in sorted(
            lines.values_list("pk", "site", "event", "invoice", "code", *figures)
        ):
            if invoice in shippers:
                found[site, event, shippers[invoice]][code].append(BilledLine(pk, *rest))
        return found


def is_stale(draft: Run) -> bool:
    """Whether its reconciliation would come out differently, or might, if it were made again."""
    if not scope.is_in_use():
        return False
    unseen = Revisit.objects.filter(pk__gt=draft.seen)
    if unseen.filter(
        Q(since__lt=draft.period.end) | Q(since=draft.period.end, site__isnull=False, energy=True)
    ).exists():
        return True
    # Nothing is logged when a profile or the weather is loaded, so one site is tried for each cause.
    ledger, holds = Ledger(draft.month, draft), draft.holds.filter(due_in=draft)
    tried = dict(holds.values_list("cause").annotate(Min("site")).order_by("cause")[:CAUSES_TRIED])
    causes = sites.due_at(list(tried.values()), scope.earliest(ledger.bounds), ledger.bounds).held if tried else {}
    return len(causes) < len(tried) or bool(ledger.of_errors().changes)
