"""Judging the reads sent for one site, as if they had come one day at a time."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from common.calendar import UK
from common.periods import Period
from register.rules.classes import Terms, read_due_at
from settlement.rules.reads import reasons
from settlement.rules.reads.meter_point import Day, MeterPoint, Read
from settlement.rules.reads.metering import fitted_on, readable_on
from settlement.rules.reads.reasons import Reason
from settlement.rules.reads.tolerances import Grade, ToleranceTest

POSITION = attrgetter("position")
UNTIMED_ARRIVAL = time(6)
"""When only its date is known, a read is taken to have come early in the gas day."""


class Receipt(NamedTuple):
    as_of: date
    moment: datetime | None = None
    """The time of arrival, unless `as_of` only stands in for today."""
    by_shipper: bool = False
    """The shipper itself sent it, rather than an operator."""
    gas_day: date = date.max
    """The one under way. A read is taken as its gas day starts, so none can be dated after it."""


@lru_cache(maxsize=4096)
def is_late(read_date: date, terms: Terms, received_on: date, receipt: Receipt) -> bool:
    due = read_due_at(read_date, terms)
    timed = receipt.moment if received_on == receipt.as_of else None
    return due is not None and (timed or datetime.combine(received_on, UNTIMED_ARRIVAL, UK)) > due


def admit(point: MeterPoint, read: Read, receipt: Receipt) -> Reason | None:
    """Check a read against the register, and fill in its shipper, its meter and whether it is late."""
    day = read.read_date
    holding = point.stretches_around(day)
    # First, so that a shipper cannot tell a rival's site from one that does not exist.
    if read.shipper and not point.may_send(read.shipper, day):
        return reasons.wrong_shipper(read.shipper, day)
    if not holding:
        return reasons.not_registered(day)
    if receipt.by_shipper and any(stretch.product_class == 1 for stretch in holding):
        return reasons.class_1()
    read.shipper = read.shipper or holding[0].shipper
    if day > read.received_on:
        return reasons.future_date(read.received_on)
    if day > receipt.gas_day:
        return reasons.day_not_begun(day)
    if read.late is None:
        read.late = is_late(day, point.market.terms[holding[-1].product_class], read.received_on, receipt)
    return identify(point, read)


def identify(point: MeterPoint, read: Read) -> Reason | None:
    """Find the read's meter. On the day of an exchange a blank serial is the new one's."""
    meters = readable_on(point.fittings, read.read_date)
    if not meters:
        return reasons.no_meter(read.read_date)
    meter = meters[-1] if meters[-1].serial == read.serial else meters[0]
    if read.serial and read.serial != meter.serial:
        return reasons.wrong_serial(read.serial, read.read_date, meters)
    read.serial, read.fitted_on = meter.serial, fitted_on(point.fittings, meter)
    return reasons.index_too_long(meter) if read.index >= meter.full_turn else None


class MeterAdvance(NamedTuple):
    """The gas between two reads, which has passed the market breaker."""

    before: Read
    read: Read
    turns: int
    kwh: int
    trial: ToleranceTest
    grade: Grade


@dataclass(slots=True)
class ReadValidator:
    """`work` stops after a read that may move the SOQ. The caller stores `days`, renews the SOQs, and calls again."""

    point: MeterPoint
    accepted: list[Read] = field(default_factory=list)
    replaced: dict[Read, Read] = field(default_factory=dict)
    """The stored reads whose places and keys have been taken, by the reads that took them."""
    repeated: list[tuple[Read, Read]] = field(default_factory=list)
    """Each with the read that already says the same."""
    refused: list[tuple[Read, Reason]] = field(default_factory=list)
    remeasured: dict[int, Read] = field(default_factory=dict)
    """The stored reads that now follow another, by their keys."""
    days: dict[date, Day] = field(default_factory=dict)
    todo: deque[Read] = field(default_factory=deque)

    def receive(self, sent: Iterable[Read], receipt: Receipt) -> None:
        admitted = []
        for read in sent:
            if reason := admit(self.point, read, receipt):
                self.refused.append((read, reason))
            else:
                admitted.append(read)
        stored = {read.position: read for read in self.point.reads}
        for position, group in groupby(sorted(admitted, key=POSITION), POSITION):
            read, *others = group
            if others and any(not _same(read, other) or read.override != other.override for other in others):
                self.refused += [(each, reasons.duplicate()) for each in (read, *others)]
            elif position in stored and _same(read, stored[position]):
                self.repeated += [(each, stored[position]) for each in (read, *others)]
            else:
                self.todo.append(read)
                self.repeated += [(other, read) for other in others]

    def work(self) -> None:
        moves_soq = False
        while self.todo and not moves_soq:
            read = self.todo[0]
            before, old, after = self._around(read)
            links = self._weigh(before, read, old, after)
            run = (self._run() if after else []) if isinstance(links, Reason) else [links]
            if isinstance(links, Reason) and not run:
                self.refused.append((self.todo.popleft(), links))
            for passed in run:
                moves_soq |= self._accept(self.todo.popleft(), passed)

    def _place(self, read: Read) -> tuple[int, bool]:
        """Where the read goes, and whether one is there already."""
        reads = self.point.reads
        if not reads or reads[-1].read_date < read.read_date:
            return len(reads), False
        place = bisect_left(reads, read.position, key=POSITION)
        return place, place < len(reads) and reads[place].position == read.position

    def _around(self, read: Read) -> tuple[Read | None, Read | None, Read | None]:
        place, taken = self._place(read)
        point = self.point
        return (
            point.neighbour(read, place - 1),
            point.reads[place] if taken else None,
            point.neighbour(read, place + taken),
        )

    def _weigh(
        self, before: Read | None, read: Read, old: Read | None, after: Read | None
    ) -> list[MeterAdvance] | Reason:
        """Test a read against both neighbours."""
        links = []
        if before:
            link = self._link(before, read, read.round_the_clock)
            if isinstance(link, Reason):
                return link
            links.append(link)
        if after is None:
            return self._flagged_rightly(read, links)
        verdict = self._with_next(read, links, after, after.turns)
        # The next read's count was made from the read then before it. This one may have taken its turn over.
        left = after.turns - read.round_the_clock + (old.turns if old else 0)
        if isinstance(verdict, Reason) and left >= 0 and left != after.turns:
            return self._with_next(read, links, after, left)
        return verdict

    def _with_next(self, read: Read, links: list[MeterAdvance], after: Read, turns: int) -> list[MeterAdvance] | Reason:
        link = self._link(read, after, turns)
        return link if isinstance(link, Reason) else self._flagged_rightly(read, [*links, link])

    def _link(self, before: Read, read: Read, turns: int) -> MeterAdvance | Reason:
        kwh = self.point.energy(before, read, turns)
        if isinstance(kwh, Reason):
            return kwh
        trial = self.point.trial(before, read, kwh)
        if isinstance(trial, Reason):
            return trial
        link = MeterAdvance(before, read, turns if before.read_date < read.read_date else 0, kwh, trial, trial.grade)
        return self._outside(link) if link.grade is Grade.BREAKER else link

    def _flagged_rightly(self, read: Read, links: list[MeterAdvance]) -> list[MeterAdvance] | Reason:
        for link in links:
            if link.grade:
                return links if read.override else self._outside(link)
        return reasons.needless_override() if read.override else links

    def _outside(self, link: MeterAdvance) -> Reason:
        days = Period(link.before.read_date, link.read.read_date)
        return reasons.outside_tolerance(link.trial, days, self.point.yardstick(link.before, link.read))

    def _run(self) -> list[list[MeterAdvance]]:
        """Reads that fail only against neighbours which the same batch replaces pass together, or not at all."""
        before, _, obstacle = self._around(self.todo[0])
        if obstacle is None or all(read.position != obstacle.position for read in self.todo):
            return []
        run: list[list[MeterAdvance]] = []
        for read in self.todo:
            if obstacle.position < read.position:
                break
            _, old, after = self._around(read)
            if not isinstance(both := self._weigh(before, read, old, after), Reason):
                return [*run, both]
            if after is None or isinstance(backwards := self._weigh(before, read, old, None), Reason):
                break
            run.append(backwards)
            before, obstacle = read, after
        return []

    def _accept(self, read: Read, links: list[MeterAdvance]) -> bool:
        """Put the read in its place, and say whether it may have made or unmade a ratchet."""
        point, (place, taken) = self.point, self._place(read)
        read.turns = read.round_the_clock
        if taken:
            old = self.replaced[read] = point.reads[place]
            read.pk, read.replaced_on, read.received_on, read.late = old.pk, read.received_on, old.received_on, old.late
            self.remeasured.pop(old.pk or 0, None)
        point.reads[place : place + taken] = [read]
        self.accepted.append(read)
        moves_soq = False
        for before, later, turns, kwh, _, _ in links:
            later.measured_from, later.turns, later.kwh = before.read_date, turns, kwh
            if later is not read and later.pk:
                self.remeasured[later.pk] = later
            for day in point.dm_days(later):
                self.days[day.gas_day] = day
                if not day.estimated:
                    soq = point.soq_on(day.gas_day) or 0
                    moves_soq |= max(day.kwh, point.soq_on(later.read_date) or 0) > soq
        return moves_soq


def _same(one: Read, other: Read) -> bool:
    """The flag is no part of what a read says, so sending an accepted read again never rejects it."""
    return one.index == other.index and one.round_the_clock == other.round_the_clock


def remeasure(point: MeterPoint, since: date) -> tuple[list[Read], list[Read]]:
    """Work out again the energy of the reads from a date. Gives those that changed, and those that run backwards."""
    changed, backwards = [], []
    for place, read in enumerate(point.reads):
        if read.read_date < since:
            continue
        before = point.neighbour(read, place - 1)
        energy = point.energy(before, read, read.turns) if before else None
        if isinstance(energy, Reason):
            backwards += [read] * (energy.code == "NEGATIVE_ADVANCE")
            energy = None
        measured = before.read_date if before else None, energy
        if measured != (read.measured_from, read.kwh):
            read.measured_from, read.kwh = measured
            changed.append(read)
    return changed, backwards
