"""An ordinary reconciliation line stores only figures, since there may be millions. Its working is made from them.

They are in `basis`, parted by semicolons. Both kinds end with the kWh and pence billed before, or two blanks.

    GRE  form; allocated kWh; reconciled kWh; SAPs; reads
    ZRE  first day; last day; kWh; rate; SOQ; site

A list has a place for each day of the month, which is counted from 0. A read is from/to/kWh/allocated/days by profile.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from billing.rules.reconciliation.energy import commodity_charge, energy_charge, position_of
from billing.rules.reconciliation.lines import Charge, Key, ldz_of, less_billed
from billing.rules.runs.commodity import RatePeriod
from billing.rules.runs.entries import ENERGY, Entry
from common.calendar import month_of, month_start
from common.columns import days_between
from common.periods import DAY, Period
from settlement.rules.reconciliation.reconciliation import AllocatedDay, ReconciledDay, Spread


def spreads(pieces: pl.DataFrame) -> pl.DataFrame:
    """Each site's reads of more than one day."""
    read = pl.concat_str("measured_from", "read_date", "kwh", "allocated", "by_profile", separator="/")
    longer = pieces.filter(days_between("measured_from", "read_date") > 1).select("site", reads=read)
    return longer.group_by("site").agg("reads").with_columns(pl.col("reads").list.join(","))


def energy(saps: Sequence[int | None]) -> pl.Expr:
    prices = pl.lit(",".join("" if sap is None else str(sap) for sap in saps))
    return _packed("form", "allocated_text", "due_text", prices, "reads")


def commodity() -> pl.Expr:
    return _packed("due_first", "due_last", "due_kwh", "commodity_rate", "soq", "described")


def _packed(*figures: str | pl.Expr) -> pl.Expr:
    parts = (pl.col(one) if isinstance(one, str) else one for one in (*figures, "was_kwh", "was_pence"))
    return pl.concat_str((part.cast(pl.String).fill_null("") for part in parts), separator=";")


def unpacked(line: Entry) -> dict[str, Any]:
    """From what the line stores, and nothing else."""
    key = Key(line.site, "", line.shipper, ldz_of(line.event), month_start(line.start))
    *figures, was_kwh, was_pence = line.basis.split(";")
    due = _energy(key, *figures) if line.code == ENERGY else _commodity(key, line.formula, *figures)
    return (less_billed(due, int(was_kwh), int(was_pence)) if was_kwh else due.explain()).as_json()


def _energy(key: Key, form: str, allocated: str, reconciled: str, saps: str, reads: str) -> Charge:
    shared = [
        Spread(form, Period(date.fromisoformat(start), date.fromisoformat(end)), int(kwh), int(weight), 0, int(early))
        for start, end, kwh, weight, early in (read.split("/") for read in reads.split(",") if read)
    ]
    days, prices = {}, {}
    for day, weight, kwh, sap in zip(
        month_of(key.month), *(row.split(",") for row in (allocated, reconciled, saps)), strict=True
    ):
        if weight:
            own = tuple(how for how in shared if day in how.period)
            days[day] = ReconciledDay(
                AllocatedDay(key.shipper, key.ldz, form, int(weight)), int(weight) + int(kwh), 0, own
            )
        if sap:
            prices[day] = int(sap)
    return energy_charge(position_of(key, days), days, prices, lambda period: True)


def _commodity(key: Key, formula: str, first: str, last: str, kwh: str, rate: str, soq: str, site: str) -> Charge:
    # At one rate, only the total and its first and last days are shown.
    kwhs = {key.month + DAY * int(first): 0, key.month + DAY * int(last): int(kwh)}
    stretch = RatePeriod((key.shipper, "", int(rate)), month_of(key.month), formula, site, int(soq))
    return commodity_charge(key, kwhs, [stretch])
