"""`SiteReconciliation.add_read` on whole columns, for Class 3 and 4 sites that have no quantities of their own.

Both the allocation and a read's share of the difference are running totals, rounded. So any day's can be found
without those before it, and only the months that are to be billed are taken apart into days.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from common.calendar import month_of, next_month
from common.columns import by_distinct, days_between, half_up, only_if_all, wide
from common.periods import DAY
from settlement.rules.allocation.demand import PARTS_IN_A_FACTOR, PARTS_IN_A_KWH

MOST_KWH = 2**30
"""Of an AQ, a read or its allocation, so that the product of two fits in 64 bits."""
MOST_PARTS = 1_000 * PARTS_IN_A_FACTOR
"""Of a month's factors, so that their product with an AQ fits in 128."""


@dataclass(frozen=True)
class Grid:
    """A figure for each day of a month at each of some sites, a site after a site."""

    sites: pl.DataFrame
    days: pl.DataFrame
    length: int

    def by_site(self, value: pl.Expr) -> pl.Series:
        """An array for each site."""
        return self.days.select(value).to_series().reshape((self.sites.height, self.length))

    def each_day(self, of_sites: pl.Series) -> pl.Series:
        return of_sites.gather(self.days["place"])


def split(reads: pl.DataFrame) -> pl.DataFrame:
    """A piece for each month of each read, from its `first` day of that month until its `stop`, counted from 0."""
    last = pl.col("read_date") - DAY
    reads = reads.sort("site", "read_date").with_row_index("read")
    reads = reads.with_columns(number=pl.int_ranges(_month_number(pl.col("measured_from")), _month_number(last) + 1))
    pieces = by_distinct(reads.explode("number"), ("number",), _month_numbered, month=pl.Date, next_month=pl.Date)
    return pieces.with_columns(
        first=days_between("month", "measured_from").clip(0),
        stop=days_between("month", pl.min_horizontal("read_date", "next_month")),
    )


def _month_number(day: pl.Expr) -> pl.Expr:
    return day.dt.year() * 12 + day.dt.month() - 1


def _month_numbered(number: int) -> tuple[date, date]:
    month = date(number // 12, number % 12 + 1, 1)
    return month, next_month(month)


def by_profile(places: pl.DataFrame, sums: pl.Series) -> pl.Series:
    """What each row would have been allocated on its `aq`, a day at a time, from `first` to `stop` in `sums`."""
    days = places.with_row_index().select("index", "aq", day=pl.int_ranges("first", "stop")).explode("day")
    parts = pl.lit(sums.diff()).gather(pl.col("day") + 1)
    kwh = days.select("index", kwh=half_up(wide("aq") * parts, wide(PARTS_IN_A_KWH)), fits=parts < wide(MOST_PARTS))
    totals = kwh.group_by("index", maintain_order=True).agg(pl.sum("kwh"), pl.all("fits"))
    return totals.select(pl.when(pl.col("fits") & places["known"]).then("kwh")).to_series()


def weighed(pieces: pl.DataFrame, sums: pl.Series) -> pl.DataFrame:
    """With what each read was `allocated` in all, and what is `ahead` of each piece's month in that total.

    Each piece has its `aq`, and its `origin`: the place in `sums` where its month's running factors start. Or else its
    month was never allocated, and it has the kWh that `stand_in` for that.
    """
    pieces = pieces.with_columns(at_first=_allocated_by(pl.col("first"), sums))
    pieces = pieces.with_columns(own=pl.coalesce(_allocated_by(pl.col("stop"), sums) - pl.col("at_first"), "stand_in"))
    is_first, own = pl.col("read").ne_missing(pl.col("read").shift()), pl.col("own").fill_null(0)
    before = own.cum_sum() - own
    pieces = pieces.with_columns(
        allocated=own.sum().over("read"),
        by_profile=((pl.col("stop") - pl.col("first")) * pl.col("origin").is_null()).sum().over("read"),
        ahead=before - pl.when(is_first).then(before).forward_fill(),
    )
    return only_if_all(
        pieces,
        pl.col("own").is_not_null()
        & (pl.col("aq") <= MOST_KWH)
        & pl.col("kwh").is_between(0, MOST_KWH)
        & pl.col("allocated").is_between(1, MOST_KWH),
    )


def by_day(pieces: pl.DataFrame, month: date, sums: pl.Series) -> Grid:
    """One month's `weighed` pieces: each day's `allocated` kWh, null if it is unread, and its reconciled `kwh`."""
    length, is_new = month_of(month).days, pl.col("site").ne_missing(pl.col("site").shift())
    pieces = pieces.with_columns(place=is_new.cum_sum().cast(pl.Int64) - 1, left=pl.col("kwh") - pl.col("allocated"))
    # A row for each edge of a day, so that a day is the step from one row to the next.
    edges = (
        pieces.select("place", "aq", "origin", "first", "at_first", "ahead", "allocated", "left")
        .with_columns(edge=pl.int_ranges("first", pl.lit(pieces["stop"]) + 1))
        .explode("edge")
        .with_columns(so_far=_allocated_by(pl.col("edge"), sums) - pl.col("at_first") + pl.col("ahead"))
        .with_columns(
            shared=half_up(pl.col("left").abs() * pl.col("so_far"), pl.col("allocated")) * pl.col("left").sign()
        )
    )
    measured = edges.select(
        is_day=pl.col("edge") > pl.col("first"),
        cell=pl.col("place") * length + pl.col("edge") - 1,
        allocated=pl.col("so_far").diff(),
        kwh=pl.col("shared").diff(),
    ).filter("is_day")
    sites = pieces.filter(is_new)
    cells = pl.int_range(sites.height * length, eager=True)
    unread, nothing = cells.clear(len(cells)), cells * 0
    days = pl.DataFrame({"place": cells // length, "day": cells % length}).with_columns(
        allocated=unread.scatter(measured["cell"], measured["allocated"]),
        kwh=nothing.scatter(measured["cell"], measured["kwh"]),
    )
    return Grid(sites, days, length)


def _allocated_by(day: pl.Expr, sums: pl.Series) -> pl.Expr:
    """The whole kWh that were allocated in the month before this day of it."""
    return half_up(wide("aq") * pl.lit(sums).gather(pl.col("origin") + day), wide(PARTS_IN_A_KWH))
