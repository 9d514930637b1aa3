"""Keeps the queue of reads that were rejected or are waiting."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from django.db.models import QuerySet

from common import db
from common.models import Load
from common.text import count_of
from register.models import Shipper
from register.services.notices import notify
from settlement.models.reads import QueuedRead
from settlement.rules.reads import reasons
from settlement.rules.reads.meter_point import MeterPoint, Read
from settlement.rules.reads.metering import readable_on
from settlement.rules.reads.reasons import Reason
from settlement.services.reads.deriving import MOST_KWH
from settlement.services.reads.gathering import Spans

Outcome = QueuedRead.Outcome


class Entry(NamedTuple):
    """A stored `QueuedRead`."""

    mprn: str
    read_date: date | None
    serial: str
    type: str
    index: int | None  # type: ignore[assignment]  # It hides a tuple's method, which nothing calls.
    round_the_clock: int
    override: bool
    shipper: str | None
    received_on: date
    late: bool
    load: int
    row: int
    waiting: bool
    code: str
    reason: str
    kwh: int | None
    closed_on: date | None = None
    pk: int | None = None

    @property
    def refusal(self) -> Reason:
        return Reason(self.code, self.reason, self.kwh)

    def says(self, read: Read) -> bool:
        sent = (read.index, read.round_the_clock, read.override)
        return (self.index, self.round_the_clock, self.override) == sent and self.serial in ("", read.serial)


NEW_FIELDS = Entry._fields[:-2]


@dataclass
class Queue:
    """The entries that one load meets and makes."""

    load: Load
    as_of: date
    shippers: set[str] = field(default_factory=lambda: set(Shipper.objects.values_list("code", flat=True)))
    rejections: Counter[tuple[str | None, str]] = field(default_factory=Counter)
    """The new ones, by shipper and code."""
    _near: dict[tuple[str, date | None, str], list[Entry]] = field(default_factory=dict)
    _new: list[Entry] = field(default_factory=list)
    _closing: dict[int | None, Outcome] = field(default_factory=dict)
    _reworded: list[tuple[Any, ...]] = field(default_factory=list)

    def gather(self, spans: Spans) -> None:
        dates = min(first for first, _ in spans.values()), max(last for _, last in spans.values())
        entries = _not_undone().filter(mprn__in=list(spans), read_date__range=dates).exclude(load=self.load)
        self._near = defaultdict(list)
        for entry in map(Entry._make, db.fetch(entries.order_by("pk").values_list(*Entry._fields))):
            self._near[entry.mprn, entry.read_date, entry.type].append(entry)

    def about(self, mprn: str, point: MeterPoint, read: Read) -> list[Entry]:
        """The entries for the same read. On the day of an exchange, those for the other meter are not."""
        entries = self._near.get((mprn, read.read_date, read.type))
        if not entries:
            return []
        other = {meter.serial for meter in readable_on(point.fittings, read.read_date)} - {read.serial}
        return [entry for entry in entries if entry.serial not in other]

    def already_answered(self, mprn: str, point: MeterPoint, read: Read) -> Entry | None:
        """How this very row failed its tests, if a read that came with it has since become its next neighbour.

        Against that neighbour, a second load of one file could give another answer than the first.
        """
        for entry in reversed(self.about(mprn, point, read)):
            came_with_it = (stored.load == entry.load and stored.position > read.position for stored in point.reads)
            if entry.code in reasons.OF_ENERGY and entry.says(read) and entry.shipper in (read.shipper, None):
                return entry if any(came_with_it) else None
        return None

    def accepted(self, mprn: str, point: MeterPoint, reads: list[Read], outcome: Outcome = Outcome.ACCEPTED) -> None:
        for read in reads if self._near else ():
            for entry in self.about(mprn, point, read):
                # A shipper that named the wrong site still has a read to send.
                if entry.closed_on is None and (entry.code != "WRONG_SHIPPER" or entry.shipper in (read.shipper, None)):
                    self._closing[entry.pk] = outcome

    def overtake(self, mprn: str, point: MeterPoint, reads: list[Read]) -> bool:
        """These stand, so another index that was waiting must not replace them. Says whether any was."""
        waiting = [
            entry.pk
            for read in (reads if self._near else ())
            for entry in self.about(mprn, point, read)
            if entry.waiting and entry.closed_on is None and entry.index != read.index
        ]
        self._closing |= dict.fromkeys(waiting, Outcome.SUPERSEDED)
        return bool(waiting)

    def refuse(self, mprn: str, point: MeterPoint, read: Read, reason: Reason) -> Entry:
        """The entry for this refusal, which has no key if it is new."""
        # A shipperless site's rejections are nobody's. A wrong shipper's are its own, and never the holder's.
        sender = reason.code == "WRONG_SHIPPER" or point.may_send(read.shipper, read.read_date)
        shipper = read.shipper if sender and read.shipper in self.shippers else None
        earlier = [entry for entry in self.about(mprn, point, read) if entry.shipper in (shipper, None)]
        for entry in reversed(earlier):
            # A rejection that was dealt with is not reopened by the same row. A read must never be lost waiting.
            if entry.says(read) and entry.code == reason.code and not (entry.waiting and entry.closed_on):
                if entry.reason != reason.sentence and entry.closed_on is None:
                    self._reworded.append((reason.sentence, _storable(reason.kwh), entry.pk))
                return entry._replace(reason=reason.sentence)
        for entry in earlier:
            if entry.closed_on is None and (reason.waits or not entry.waiting or entry.says(read)):
                self._closing.setdefault(entry.pk, Outcome.SUPERSEDED)
        sent = (read.read_date, read.serial, read.type, read.index, read.round_the_clock, read.override)
        return self._add(mprn, *sent, shipper, read.received_on, bool(read.late), row=read.row, reason=reason)

    def unreadable(self, rows: list[dict[str, Any]], causes: Mapping[int, str]) -> Iterable[tuple[int, Entry]]:
        """An entry for each row, keeping whatever could be read of it."""
        stored = _not_undone().filter(code=reasons.UNREADABLE, mprn__in={row["mprn"] or "" for row in rows})
        known = {
            (entry.mprn, entry.read_date, entry.index, entry.shipper, entry.row, entry.reason): entry
            for entry in map(Entry._make, db.fetch(stored.values_list(*Entry._fields)))
        }
        for row in rows:
            mprn, day, number, cause = row["mprn"] or "", row["read_date"], row["row"], causes[row["row"]]
            shipper = row["shipper"] if row["shipper"] in self.shippers else None
            sent = (day, row["serial"], row["type"], row["index"], row["round_the_clock"], row["override"])
            entry = known.get((mprn, day, row["index"], shipper, number, cause))
            reason = Reason(reasons.UNREADABLE, cause)
            yield number, entry or self._add(mprn, *sent, shipper, self.as_of, False, row=number, reason=reason)

    def write(self) -> None:
        db.insert_rows(QueuedRead, NEW_FIELDS, [entry[: len(NEW_FIELDS)] for entry in self._new])
        by = (self.load.user_id, self.load.pk)
        if closing := [(self.as_of, outcome.value, *by, pk) for pk, outcome in self._closing.items()]:
            db.update_rows(QueuedRead, ("closed_on", "outcome", "closed_by", "moved_by"), closing)
        if self._reworded:
            db.update_rows(QueuedRead, ("reason", "kwh"), self._reworded)
        self._new, self._closing, self._reworded = [], {}, []

    def notify_shippers(self) -> None:
        for shipper in sorted({shipper for shipper, _ in self.rejections if shipper}):
            counts = {
                code: count for (whose, code), count in sorted(self.rejections.items(), key=str) if whose == shipper
            }
            notify(
                shipper,
                "reads-rejected",
                key=f"{self.load.pk}:{shipper}",
                subject=f"{count_of(sum(counts.values()), 'meter read')} rejected",
                body="\n".join(f"{count:,} × {code}: {reasons.TITLES[code]}." for code, count in counts.items())
                + "\nEach is in your queue of rejected reads, which says what to do.",
                as_of=self.as_of,
                data={"codes": counts},
            )

    def _add(self, *sent: Any, row: int, reason: Reason) -> Entry:
        values: Any = (*sent, self.load.pk, row, reason.waits, reason.code, reason.sentence, _storable(reason.kwh))
        entry = Entry(*values)
        self._new.append(entry)
        if not entry.waiting:
            self.rejections[entry.shipper, entry.code] += 1
        return entry


def _not_undone() -> QuerySet[QueuedRead]:
    """A row that is sent again after its load was undone is judged as new."""
    return QueuedRead.objects.exclude(outcome=Outcome.UNDONE)


def _storable(kwh: int | None) -> int | None:
    return kwh if kwh is not None and kwh <= MOST_KWH else None
