"""Which reads are held. One above the market breaker is rejected by validation, so only late ones are."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from common.services.loading import LoadResult
from settlement.rules.reads.meter_point import Read
from settlement.rules.reads.reasons import Reason
from settlement.rules.reads.validation import ReadValidator
from settlement.services.held import lowering, queue
from settlement.services.quantities import arrivals

Sent = Mapping[str, list[Read]]
Judged = Mapping[str, ReadValidator]


@dataclass
class Screened:
    """What a trial found at the sites where a charge would fall."""

    rest: dict[str, list[Read]]
    """All that is left to be judged, at every site."""
    held: dict[str, list[Read]] = field(default_factory=dict)
    refused: dict[str, list[tuple[Read, Reason]]] = field(default_factory=dict)
    """Late reads that failed beside the held ones. Without them they might pass, and lower the charge themselves."""
    tried: Judged = field(default_factory=dict)


def _is_late(read: Read) -> bool:
    """A shipper's read that came when the gas day which it ends was past close-out."""
    return read.by_shipper and read.read_date <= lowering.first_open_day(read.received_on)


def screen(sent: Sent, judge: Callable[[Sent], Judged]) -> Screened:
    """`judge` validates reads and stores their days. Reads lean on each other, so a site's are held together."""
    found = Screened(dict(sent))
    late = [mprn for mprn, reads in sent.items() if any(map(_is_late, reads))]
    if not late or not (sites := lowering.with_ratchets(late)):
        return found
    # Validation writes on a read, so each trial has copies.
    copies = {mprn: {copy(read): read for read in sent[mprn]} for mprn in sorted(sites)}
    whole: dict[str, ReadValidator] = {}
    open_days: dict[str, ReadValidator] = {}

    def judge_open_days(mprns: set[str]) -> None:
        timely = {mprn: reads for mprn in mprns if (reads := [copy(one) for one in sent[mprn] if not _is_late(one)])}
        open_days.update(judge(timely) if timely else {})

    def judge_all() -> None:
        whole.update(judge({mprn: list(reads) for mprn, reads in copies.items()}))

    for mprn in sorted(lowering.lowered_sites(sites, judge_all, judge_open_days)):
        tried, alone = whole[mprn], open_days.get(mprn)
        # A read for an open day waits too, if it passes only beside a late one.
        stands = {read.position for read in alone.accepted} if alone else set()
        held = [read for read in tried.accepted if _is_late(read) or read.position not in stands]
        found.held[mprn] = held + [read for read, first in tried.repeated if first in held]
        found.refused[mprn] = [(read, reason) for read, reason in tried.refused if _is_late(read)]
        gone = {copies[mprn][read] for read in (*found.held[mprn], *(read for read, _ in found.refused[mprn]))}
        found.rest[mprn] = [read for read in sent[mprn] if read not in gone]
    found.tried = whole
    return found


def record(
    screened: Screened, judged: Judged, intake: LoadResult, as_of: date, sent_at: arrivals.SentAt | None
) -> None:
    """Queue the held reads, and let all that passed validation supersede what was held before."""
    if queued := queue.sites_in_queue(list(judged)):
        passed = [(mprn, read) for mprn in queued for read in _passed(judged[mprn])]
        days = [(mprn, day) for mprn in queued for day in _actual_days(judged[mprn], judged[mprn].accepted)]
        for mprn in queued & screened.held.keys():
            days += [(mprn, day) for day in _actual_days(screened.tried[mprn], screened.held[mprn])]
        if sent_at:  # Reads that have waited are no newer than that.
            days = list(set(days) - arrivals.arrived_since(sent_at))
        places = [(mprn, read.read_date, read.serial, read.type) for mprn, read in passed]
        queue.supersede_by_reads(
            pl.DataFrame(places, queue.PLACE, orient="row"),
            pl.DataFrame(days, {"site": pl.String, "day": pl.Date}, orient="row"),
            intake,
            as_of,
        )
    rows = []
    for mprn, reads in screened.held.items():
        for read in reads:
            old = screened.tried[mprn].replaced.get(read)
            place = (mprn, read.read_date, read.serial, read.type)
            says = (read.index, read.round_the_clock, read.override, read.shipper)
            # A read that replaces another has taken over its day of arrival.
            rows.append((*place, *says, read.row, old and old.index, read.replaced_on or read.received_on, None))
    if rows:
        queue.hold(pl.DataFrame(rows, queue.ROWS, orient="row"), queue.Kind.READS, intake, as_of)


def _passed(validator: ReadValidator) -> list[Read]:
    return [*validator.accepted, *(read for read, first in validator.repeated if first.pk)]


def _actual_days(validator: ReadValidator, reads: Iterable[Read]) -> list[date]:
    """The days that these reads start or end, and that have a read at each end."""
    dates, point = {read.read_date for read in reads}, validator.point
    ending = (read for read in point.reads if read.read_date in dates or read.measured_from in dates)
    return [day.gas_day for read in ending for day in point.dm_days(read) if not day.estimated]
