"""The lines of many sites at once, where nothing changes all month: just those that the pricers would give."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl

from billing.rules.runs import commodity_working as commodity
from billing.rules.runs.capacity import CapacityPricer, basis_of
from common import columns
from common.calendar import DAYS_IN_YEAR
from common.periods import FOREVER
from register.rules.fixed_soq import fixed_soq_of
from register.rules.registration import RegistrationPeriod, load_factor_year
from settlement.rules.allocation.demand import PARTS_IN_A_KWH
from tariffs.rules.book import Unpriced
from tariffs.rules.rates import LARGE_FROM_AQ, RATE_SCALE, SMALL_UP_TO_AQ, Formula, daily_codes

SITES: dict[str, Any] = {
    **dict.fromkeys(("site", "shipper", "exit_zone", "status", "kind", "sector", "fixed_euc"), pl.String),
    **dict.fromkeys(("product_class", "aq", "fixed_aq", "fixed_soq"), pl.Int64),
    **dict.fromkeys(("start", "fixed_on"), pl.Date),
    "monthly_read": pl.Boolean,
}
"""Of a registration that lasts all month, and has no seasonal contract."""

_KIND = ("exit_zone", "product_class", "status", "kind", "sector", "monthly_read", "fixed_euc")
_TERMS: dict[str, Any] = {
    **dict.fromkeys(("network", "before_aq", "after_aq"), pl.String),
    "is_dm": pl.Boolean,
    **dict.fromkeys(("factor_over", "factor_under"), pl.Int64),
}
_AQ = "\0"
_Codes = Callable[[str], tuple[str, ...]]
"""Those that a sector pays."""
_Charges = dict[tuple[str, Formula], int]


def capacity_lines(pricer: CapacityPricer, sites: pl.DataFrame) -> pl.DataFrame:
    """Lines with the fields of `Entry` up to `basis`, and those of nothing too. A site with none is the pricer's.

    `sites` has the columns of `SITES`, and `charged_soq` where one holds all month.
    """
    kwh = pl.when(pl.col("code") != "CFI").then("soq")
    rated = _rated(pricer, sites, daily_codes).with_columns(kwh=kwh)
    return _priced(pricer, rated, columns.wide(kwh.fill_null(1)) * pricer.month.days)


def commodity_lines(pricer: CapacityPricer, sites: pl.DataFrame, allocated: pl.DataFrame) -> pl.DataFrame:
    """As `capacity_lines`. `allocated` is what `allocated_all_month` gives."""
    rated = commodity_rates(pricer, sites).join(allocated, on="site", maintain_order="left")
    rated = rated.with_columns(kwh=columns.half_up(pl.col("parts"), columns.wide(PARTS_IN_A_KWH)))
    return _priced(pricer, commodity.described(rated, pricer.month), columns.wide("kwh"))


def commodity_rates(pricer: CapacityPricer, sites: pl.DataFrame) -> pl.DataFrame:
    return _rated(pricer, sites, lambda sector: (commodity.CODE,))


def _priced(pricer: CapacityPricer, rated: pl.DataFrame, quantity: pl.Expr) -> pl.DataFrame:
    lines = rated.select(
        *("shipper", "network", "site", "code", "kwh", "rate", "formula", "basis"),
        start=pl.lit(pricer.month.start),
        end=pl.lit(pricer.month.end),
        amount_pence=columns.half_up(quantity * pl.col("rate").abs(), RATE_SCALE) * pl.col("rate").sign(),
        event=pl.lit(""),
    )
    return columns.only_if_all(lines, pl.col("amount_pence").is_not_null() & pl.col("basis").is_not_null())


def _rated(pricer: CapacityPricer, sites: pl.DataFrame, codes: _Codes) -> pl.DataFrame:
    """A row for each site and code, with its SOQ, rate, formula and basis."""
    charges: _Charges = {}
    sites = _with_soqs(_with_terms(pricer, sites, codes, charges))
    charge, listed = pl.col("charge"), list(charges)

    def of_charge(values: list[Any], dtype: Any) -> pl.Expr:
        return pl.lit(pl.Series(values, dtype=dtype)).gather(charge)

    basis = pl.concat_str("before_aq", columns.with_separators(pl.col("aq")), "after_aq")
    each = sites.select("site", "shipper", "network", "soq", basis=basis)
    rows = pl.concat(each.with_columns(charge=sites[name]) for name in _charge_columns(codes))
    sliding = of_charge([bool(formula.exponent) for _, formula in listed], pl.Boolean)
    rows = columns.by_distinct(
        rows,
        [charge, pl.when(sliding).then("soq").otherwise(1)],
        lambda number, soq: listed[number][1].rate(soq),
        rate=pl.Int64,
    )
    return rows.with_columns(
        code=of_charge([code for code, _ in listed], pl.String),
        formula=of_charge([formula.text for _, formula in listed], pl.String),
    )


def _charge_columns(codes: _Codes) -> list[str]:
    return [f"charge_{place}" for place in range(len(codes("I")))]


def _with_terms(pricer: CapacityPricer, sites: pl.DataFrame, codes: _Codes, charges: _Charges) -> pl.DataFrame:
    """The plain rules are asked once for each kind of site. Each code and formula is numbered in `charges`."""
    sites = sites.with_columns(aq=pl.coalesce("fixed_aq", "aq"), fixed_on=pl.coalesce("fixed_on", "start"))
    days: dict[int, date] = {}

    def like(fixed_on: date) -> date:
        """One day for all that take the same year's load factor."""
        site = RegistrationPeriod(fixed_on, FOREVER, "", "", 4, 0)
        return days.setdefault(load_factor_year(site, pricer.month.start), fixed_on)

    sites = columns.by_distinct(sites, ["fixed_on"], like, fixed_on=pl.Date)
    band = columns.band_top(pl.col("aq"), (SMALL_UP_TO_AQ, LARGE_FROM_AQ - 1))
    kind: list[str | pl.Expr] = [band, "fixed_on", pl.col("fixed_soq").is_not_null(), *_KIND]
    terms = {**_TERMS, **dict.fromkeys(_charge_columns(codes), pl.Int64)}
    return columns.by_distinct(sites, kind, partial(_terms, pricer, codes, charges), **terms).drop_nulls("network")


def _terms(
    pricer: CapacityPricer, codes: _Codes, charges: _Charges, aq: int, fixed_on: date, has_soq: bool, *kind: Any
) -> tuple[Any, ...] | None:
    given: dict[str, Any] = {**dict(zip(_KIND, kind, strict=True)), "fixed_soq": 1 if has_soq else None}
    site, month = RegistrationPeriod(fixed_on, FOREVER, "", aq=aq, **given), pricer.month
    tariff = pricer.book.tariff(month.start, site.exit_zone, aq, site.monthly_read)
    if not site.is_live_on_ldz or pricer.cuts(tariff.network):
        return None
    factor = None
    if not site.is_dm:
        soq, factor = fixed_soq_of(site, month.start, pricer.ldzs[site.exit_zone], pricer.load_factors)
        if soq is None:
            return None
    try:
        numbers = [charges.setdefault((code, tariff.formula(code)), len(charges)) for code in codes(site.sector)]
    except Unpriced:
        return None
    around = basis_of(site, factor, _AQ).split(_AQ)
    return tariff.network, *around, site.is_dm, *(factor or Decimal(1)).as_integer_ratio(), *numbers


def _with_soqs(sites: pl.DataFrame) -> pl.DataFrame:
    derived = columns.half_up(columns.wide("aq") * pl.col("factor_under"), columns.wide("factor_over") * DAYS_IN_YEAR)
    soq = pl.when("is_dm").then("charged_soq").otherwise(pl.coalesce("fixed_soq", derived))
    return sites.with_columns(soq=soq).drop_nulls("soq")
