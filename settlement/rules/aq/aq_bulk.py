"""`settlement.rules.aq` on whole columns, for sites with no drift and no correction."""

from datetime import date
from functools import partial

import polars as pl

from common.calendar import DAYS_IN_YEAR, add_months
from common.columns import MOST_WIDE, by_distinct, days_between, half_up, only_if_all, wide
from settlement.rules.allocation.demand import PARTS_IN_A_KWH
from settlement.rules.aq.aq import LEAST_AQ, Terms

ADVANCES = {"site": pl.String, "read_date": pl.Date, "measured_from": pl.Date, "kwh": pl.Int64}


def with_windows(sites: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    """With the `earliest` and `latest` days on which the partner of each site's closing read may be."""
    return by_distinct(sites, ("closing_on",), partial(_window, terms), earliest=pl.Date, latest=pl.Date)


def _window(terms: Terms, closing: date) -> tuple[date, date]:
    return add_months(closing, -terms.most_months), add_months(closing, -terms.least_months)


def references(sites: pl.DataFrame, reads: pl.DataFrame) -> pl.DataFrame:
    """Those sites, `with_windows`, that have a `reference`: each with its `opening_on` and `kwh`."""
    start, day = pl.col("measured_from"), pl.col("read_date")
    steps = only_if_all(reads, start.ne_missing(day)).filter(start < day, pl.col("kwh").is_not_null())
    steps = steps.join(sites.select("site", "closing_on", "earliest", "latest"), on="site")
    # Back from the closing read, for as long as each step ends where the one after it starts.
    is_last = pl.col("site").ne_missing(pl.col("site").shift())
    joins = day == pl.when(is_last).then("closing_on").otherwise(start.shift())

    def so_far(value: pl.Expr) -> pl.Expr:
        return value.cum_sum() - pl.when(is_last).then(value.cum_sum() - value).forward_fill()

    partners = (
        steps.sort("site", "read_date", descending=[False, True])
        .with_columns(breaks=so_far((~joins).cast(pl.Int64)), kwh=so_far(wide("kwh")))
        .filter(pl.col("breaks") == 0, start.is_between("earliest", "latest"))
        .sort((days_between(start, "closing_on") - DAYS_IN_YEAR).abs(), start)
        .unique("site", keep="first")
    )
    return sites.join(partners.select("site", "kwh", opening_on=start), on="site", maintain_order="left")


def annualised(kwh: str, parts: str) -> pl.Expr:
    """From the weighted days in `PARTS_IN_A_FACTOR`. Null if there are none, or the arithmetic would not fit."""
    fits = pl.col(kwh).is_between(0, int(MOST_WIDE / PARTS_IN_A_KWH)) & (pl.col(parts) > 0)
    return pl.when(fits).then(half_up(wide(kwh) * wide(PARTS_IN_A_KWH), pl.col(parts)).clip(LEAST_AQ))
