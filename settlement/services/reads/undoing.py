"""What follows for reads, and for the queue of those that were not accepted, when a load is undone."""

from collections import Counter
from datetime import date

from django.db.models import Case, Exists, Min, OuterRef, Q, Value, When
from django.db.models.functions import Coalesce

from common import db
from common.models import Load
from common.services.undoing.reversals import Undo
from common.services.undoing.rows import Reversed
from common.text import count_of
from register.resources.reversals import require_sites
from settlement.models.reads import MeterRead, QueuedRead
from settlement.services.reads import deriving
from settlement.signals import energy_changed

Outcome = QueuedRead.Outcome
_PLACE = ("site", "serial", "read_date", "type")


def pass_on_turns(rows: Reversed, undo: Undo) -> None:
    """The dials went round as often as they did, so the next read that stays takes up any difference."""
    gained: Counter[tuple[str, str, date, str]] = Counter()
    for side, sign in ((rows.stored(), 1), (rows.put_back(), -1)):
        for mprn, serial, day, read_type, turns in side.filter(turns__gt=0).values_list(*_PLACE, "turns"):
            gained[mprn, serial, day, read_type] += sign * turns
    for sites in db.chunked(sorted({place[0] for place, turns in gained.items() if turns})):
        others = MeterRead.objects.filter(site__in=sites).exclude(pk__in=rows.stored().values("pk"))
        staying = {row[:4]: row[4:] for row in db.fetch(others.values_list(*_PLACE, "turns", "pk"))}
        changed, carried, meter, here = [], 0, None, set(sites)
        for place in sorted({*staying, *(place for place in gained if place[0] in here)}):
            carried, meter = gained[place] + (carried if place[:2] == meter else 0), place[:2]
            if place in staying and carried:
                turns, pk = staying[place]
                changed.append((max(0, turns + carried), pk))
                carried = 0
        db.update_rows(MeterRead, ["turns"], changed)


def follow(rows: Reversed, undo: Undo) -> None:
    require_sites(rows, undo)
    same_meter = MeterRead.objects.filter(site=OuterRef("site"), serial=OuterRef("serial"))
    between = same_meter.filter(read_date__gt=OuterRef("measured_from"), read_date__lt=OuterRef("read_date"))
    undo.refuse_for(
        rows.stored().filter(Exists(between), turns__gt=0),
        "{} would count a turn of the dials from before a read that has come since",
        by=None,
    )
    undo.stop_if_refused()
    deriving.rederive_sites(rows.earliest("site_id", "read_date"), deriving.UNDONE)
    starts = rows.versions().values_list("site_id").annotate(start=Min(Coalesce("measured_from", "read_date")))
    energy_changed.send(None, since=dict(starts))


def reverse_queue(undo: Undo) -> None:
    """The entries that the load made or reopened are closed, and those that it closed are open again."""
    own, moved = Q(load__in=undo.loads), Q(moved_by__in=undo.loads)
    read = MeterRead.objects.filter(site=OuterRef("mprn"), read_date=OuterRef("read_date"), type=OuterRef("type"))
    # Such a read is this load's row, though it is stored under the number of the load that let it in.
    released = QueuedRead.objects.filter(own, ~moved, Exists(read.filter(index=OuterRef("index"))))
    undo.refuse_for(
        released.filter(waiting=True, outcome=Outcome.ACCEPTED), "Waiting reads accepted since ({count})", "moved_by"
    )

    closed_by_it = QueuedRead.objects.filter(moved, ~own).exclude(closed_on=None)
    answered = Exists(read.filter(load=undo.load))
    superseded = Exists(closed_by_it.filter(mprn=OuterRef("mprn"), read_date=OuterRef("read_date")))
    # A waiting read that had become a held change has nothing to take its place, and must not be lost.
    reopened_by_it = moved & (Q(waiting=False) | Q(answered) | Q(superseded) | Q(load__in=_first_loads(undo)))
    closing = list(QueuedRead.objects.open().filter(own | reopened_by_it).values_list("pk", flat=True))
    opened = closed_by_it.update(closed_on=None, outcome="", closed_by=None, moved_by=undo.load)
    outcome = Case(When(~own & answered, Value(Outcome.ACCEPTED)), default=Value(Outcome.UNDONE))
    QueuedRead.objects.filter(db.among("pk", closing)).update(
        closed_on=undo.as_of, outcome=outcome, closed_by=undo.load.user, moved_by=undo.load
    )
    for way, count in (("Taken off", len(closing)), ("Put back on", opened)):
        undo.notes += [f"{way} the queue of rejected and waiting reads: {count_of(count, 'read')}."] * bool(count)


def _first_loads(undo: Undo) -> list[int]:
    """The load with which this line of undos began, and those that it set off."""
    first = undo.undone
    while first.undoes:
        first = first.undoes
    return [first.pk, *Load.objects.filter(cause=first).values_list("pk", flat=True)]
