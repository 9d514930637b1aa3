"""`resolve`, on whole columns, for a Class 3 or 4 site whose monthly AQ comes after everything else known of it."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

import polars as pl

from common.calendar import DAYS_IN_YEAR, charging_year_start
from common.columns import band_top, by_distinct, half_up, wide
from common.periods import FOREVER
from register.rules.euc import BAND_ENDS, euc_for
from register.rules.registration import MONTHLY_READ_ABOVE_AQ, snapshot_day

LOAD_FACTOR_PLACES = 12


def stored_factor(load_factor: Decimal | None) -> int | None:
    return None if load_factor is None else int(load_factor.scaleb(LOAD_FACTOR_PLACES))


def derived_soqs(aq: str, factor: str) -> pl.Expr:
    """`derived_soq`, from a load factor as it is stored."""
    return half_up(wide(aq) * 10**LOAD_FACTOR_PLACES, wide(factor) * DAYS_IN_YEAR)


def with_eucs(sites: pl.DataFrame, aq: str, before: str) -> pl.DataFrame:
    """With the `euc` that goes with each AQ. The frame has a `sector`."""
    return by_distinct(sites, (band_top(pl.col(aq), BAND_ENDS), "sector", before), euc_for, euc=pl.String)


def aprils_from(day: date) -> list[date]:
    """Those on which a registration that starts on this day may be fixed again."""
    first = charging_year_start(day)
    return [april for later in range(3) if (april := first.replace(year=first.year + later)) >= day]


def registrations_from(day: date, eve: pl.DataFrame, snapshots: Mapping[date, pl.DataFrame]) -> pl.DataFrame:
    """`eve` is each site's registration on the day before, with its `new_aq` and whether a row `states_frequency`.

    `snapshots` has the site, AQ and EUC on each snapshot day of `aprils_from` that is before `day`.
    """
    is_kept = pl.col("states_frequency") | (pl.col("product_class") < 4)
    current = with_eucs(eve, "new_aq", "euc").with_columns(
        start=day,
        end=FOREVER,
        aq="new_aq",
        monthly_read=pl.when(is_kept).then("monthly_read").otherwise(pl.col("new_aq") > MONTHLY_READ_ABOVE_AQ),
    )
    current, ended = current.drop("new_aq", "states_frequency"), []
    for april in aprils_from(day):
        december = snapshot_day(april)
        then = current
        if december < day:
            then = current.select("site").join(snapshots[december], on="site", how="left", maintain_order="left")
        aq, euc = pl.lit(then["aq"]), pl.lit(then["euc"])
        differs = aq.ne_missing(pl.col("fixed_aq")) | (euc != pl.col("fixed_euc"))
        moves = aq.is_not_null() & (pl.col("fixed_on").fill_null(december) <= december) & differs
        ended.append(current.filter(moves & (pl.col("start") < april)).with_columns(end=april))
        refixed = {"start": pl.lit(april), "fixed_aq": aq, "fixed_euc": euc, "fixed_soq": None}
        current = current.with_columns(
            pl.when(moves).then(value).otherwise(name).alias(name) for name, value in refixed.items()
        )
    return pl.concat([*ended, current]).sort("site", "start")
