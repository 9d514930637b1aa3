"""Keeps the queue of held changes, and tells their senders. The caller holds the lock on facts."""

from collections.abc import Collection
from datetime import date

import polars as pl
from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, QuerySet

from common import db
from common.models import Load
from common.periods import DAY
from common.services.loading import LoadResult
from common.text import count_of
from register.services.notices import notify
from settlement.models.held import HeldChange, HeldRow

Kind, Cause, State = HeldChange.Kind, HeldChange.Cause, HeldChange.State
LISTED = 20

PLACE = {"site": pl.String, "day": pl.Date, "serial": pl.String, "type": pl.String}
"""What a row is of. A quantity has a blank serial and type."""
_SAYS = {"value": pl.Int64, "round_the_clock": pl.Int64, "override": pl.Boolean, "shipper": pl.String}
ROWS = PLACE | _SAYS | {"row": pl.Int64, "before": pl.Int64, "received_on": pl.Date, "breaker_kwh": pl.Int64}
"""Rows to hold. One with no `breaker_kwh` is held for being late."""
_CHANGE = ("site", "shipper", "cause", "first_day")


def sites_in_queue(mprns: Collection[str]) -> set[str]:
    undecided = HeldChange.objects.undecided()
    if not undecided.exists():
        return set()
    return {mprn for (mprn,) in db.fetch(undecided.filter(db.among("site", mprns)).values_list("site"))}


def hold(rows: pl.DataFrame, kind: str, intake: LoadResult, as_of: date) -> None:
    """Queue `ROWS`. A change whose rows are all in the queue already is not queued again."""
    if rows.is_empty():
        return
    is_late = pl.col("breaker_kwh").is_null()
    rows = rows.with_columns(
        cause=pl.when(is_late).then(pl.lit(Cause.LATE.value)).otherwise(pl.lit(Cause.BREAKER.value))
    )
    rows = rows.with_columns(alone=pl.when(~is_late).then("day"))
    # A read ends the gas day before its own.
    start = pl.col("day").min().over("site", "shipper", "alone") - DAY * (kind == Kind.READS)
    rows = rows.with_columns(first_day=start)
    rows = rows.join(_undecided(rows).drop("pk").unique(list(PLACE)), on=[*PLACE, *_SAYS], how="left", nulls_equal=True)
    is_new = pl.col("change").is_null().any().over(_CHANGE)
    repeated, rows = rows.filter(~is_new), rows.filter(is_new).drop("change")
    intake.held |= dict(repeated.select("row", "change").iter_rows())
    if rows.is_empty():
        return
    supersede(rows, intake, as_of)
    changes = rows.group_by(_CHANGE).agg(pl.col("breaker_kwh").first(), last_day=pl.col("day").max())
    constant = {"kind": str(kind), "load": intake.load.pk, "held_on": as_of, "state": State.UNDECIDED.value}
    changes = changes.sort("site", "first_day").with_columns(**{name: pl.lit(one) for name, one in constant.items()})
    db.insert_frame(HeldChange, changes)
    made = HeldChange.objects.filter(db.among("site", changes["site"].unique()), load=intake.load)
    schema = {name: changes.schema[name] for name in _CHANGE} | {"change": pl.Int64}
    rows = rows.join(db.fetch_frame(made.values_list(*_CHANGE, "pk"), schema), on=_CHANGE, nulls_equal=True)
    kept = ("change", "row", "day", "value", "before", "serial", "type", "round_the_clock", "override", "received_on")
    db.insert_frame(HeldRow, rows.select(kept).sort("change", "day"))
    intake.held |= dict(rows.select("row", "change").iter_rows())
    intake.changed_queue = True


def supersede(sent: pl.DataFrame, intake: LoadResult, as_of: date) -> None:
    """The later submission wins: no held row can now be applied over these, which are `PLACE`s."""
    held = _undecided(sent)
    if held.is_empty():
        return
    # A quantity also takes the place of the reads at each end of its day.
    days = sent.filter(pl.col("type") == "").select("site", "day")
    ends = pl.concat([days, days.with_columns(pl.col("day") + DAY)])
    reads = held.filter(pl.col("type") != "").join(ends, on=["site", "day"], how="semi")
    _close(pl.concat([held.join(sent, on=list(PLACE), how="semi"), reads]), intake, as_of)


def supersede_by_reads(reads: pl.DataFrame, days: pl.DataFrame, intake: LoadResult, as_of: date) -> None:
    """As `supersede`, for reads and the actual days (site and day) that they give."""
    held = _undecided(pl.concat([reads.select("site"), days.select("site")]))
    quantities = held.filter(pl.col("type") == "").join(days, on=["site", "day"], how="semi")
    _close(pl.concat([held.join(reads, on=list(PLACE), how="semi"), quantities]), intake, as_of)


def _undecided(near: pl.DataFrame) -> pl.DataFrame:
    rows = HeldRow.objects.undecided().filter(db.among("change__site", near["site"].unique())).order_by()
    schema = PLACE | _SAYS | {"change": pl.Int64, "pk": pl.Int64}
    return db.fetch_frame(
        rows.values_list(*(f"change__{name}" if name in ("site", "shipper") else name for name in schema)), schema
    )


def _close(rows: pl.DataFrame, intake: LoadResult, as_of: date) -> None:
    if rows.is_empty():
        return
    HeldRow.objects.filter(db.among("id", rows["pk"])).update(superseded=True)
    left = HeldRow.objects.filter(change=OuterRef("pk"), superseded=False)
    HeldChange.objects.filter(db.among("id", rows["change"].unique()), ~Exists(left)).update(
        state=State.SUPERSEDED, decided_on=as_of, closing_load=intake.load, reason="Something later was sent instead."
    )
    intake.changed_queue = True


def announce(intake: LoadResult, as_of: date) -> None:
    """At the end of a load, say what it held and superseded."""
    if intake.held:
        changes = HeldChange.objects.filter(db.among("id", set(intake.held.values())))
        first = [f"{one.site_id}, {one.days}" for one in changes.order_by("pk")[:3]]
        more = f"; and {others:,} more" if (others := len(set(intake.held.values())) - len(first)) else ""
        causes = [Cause(cause).label for cause in sorted(changes.values_list("cause", flat=True).distinct())]
        intake.warnings.append(
            f"Held for an operator to decide: {count_of(len(intake.held), 'row')} ({'; '.join(first)}{more}). "
            f"{'. '.join(causes)}. A held row counts for nothing until it is accepted."
        )
    if not intake.changed_queue:
        return
    tell(HeldChange.objects.filter(load=intake.load), State.UNDECIDED, as_of)
    superseded = HeldChange.objects.filter(state=State.SUPERSEDED, closing_load=intake.load)
    if count := superseded.count():
        intake.warnings.append(f"This takes the place of {count_of(count, 'held change')}.")
        tell(superseded.exclude(shipper=intake.shipper) if intake.shipper else superseded, State.SUPERSEDED, as_of)


def close(
    changes: QuerySet[HeldChange], state: str, reason: str, *, as_of: date, user: User | None = None
) -> QuerySet[HeldChange]:
    """Take those that are undecided off the queue, and tell their senders."""
    keys = list(changes.filter(state=State.UNDECIDED).values_list("pk", flat=True))
    closed = HeldChange.objects.filter(db.among("id", keys))
    closed.update(state=state, decided_on=as_of, decided_by=user, reason=reason)
    tell(closed, state, as_of)
    return closed


def withdraw(load: Load, reason: str, *, as_of: date, user: User | None = None) -> int:
    """For a load that is undone: its undecided changes go with it. Gives their number."""
    return close(HeldChange.objects.filter(load=load), State.WITHDRAWN, reason, as_of=as_of, user=user).count()


def tell(changes: QuerySet[HeldChange], state: str, as_of: date) -> None:
    """One notice for each shipper, of changes that have all just come to this state."""
    for shipper in sorted(changes.exclude(shipper=None).values_list("shipper", flat=True).distinct()):
        own = changes.filter(shipper=shipper).order_by("pk")
        keys, listed = list(own.values_list("pk", flat=True)), list(own[:LISTED])
        counted, sites = count_of(len(keys), "held change"), {one.site_id for one in listed}
        if state == State.UNDECIDED:
            kind, subject = "changes-held", f"{counted} for the operator to decide"
            lines = [f"{one}, {one.days}. {one.explanation}" for one in listed]
            ending = "A held change counts for nothing until it is accepted. You will be told of the decision."
        else:
            kind, subject = f"held-changes-{state}", f"{counted} {state}"
            lines, ending = [f"{one}, {one.days}." for one in listed], f"Reason: {listed[0].reason}"
        more = [f"And {len(keys) - LISTED:,} more, which the API lists."] * (len(keys) > LISTED)
        notify(
            shipper,
            kind,
            key=f"{keys[0]}:{listed[0].closing_load_id}",  # An undo can bring a change to the same state again.
            subject=subject,
            body="\n".join([*lines, *more, ending]),
            as_of=as_of,
            mprn=sites.pop() if len(sites) == 1 and not more else None,
            data={"count": len(keys), "held_changes": keys[:LISTED]},
        )
