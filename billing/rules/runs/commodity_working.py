"""A commodity line stores one sentence, since there may be millions, and its working is made from that."""

from collections.abc import Sequence
from fractions import Fraction

import polars as pl

from billing.rules.runs.entries import CHARGE_NAMES, Entry
from common.columns import half_up, wide, with_separators
from common.periods import Period
from common.text import count_of, show_number, show_period
from settlement.rules.allocation.basis import Piece
from settlement.rules.allocation.demand import PARTS_IN_A_FACTOR, PARTS_IN_A_KWH, as_decimal
from tariffs.rules.rates import as_pence
from tariffs.rules.working import Working, kwh, rounding, show_exact

CODE = "ZCO"
_NDM = "÷ 365 ×"


def describe(site: str, soq: int, pieces: Sequence[Piece], energy: Fraction) -> str:
    """The line's `basis`: the site; its SOQ; and how its kWh add up."""
    return f"{site}; SOQ {soq}; {' + '.join(map(_term, pieces))} = {show_number(as_decimal(energy, 4))}"


def described(sites: pl.DataFrame, days: Period) -> pl.DataFrame:
    """`describe` on columns, for sites that each have one piece: the site's `basis` becomes the line's."""
    lasting, estimates = pl.lit(count_of(days.days, "day")), pl.col("estimates")
    estimated = pl.when(estimates > 0).then(pl.format(", {} estimated", estimates)).otherwise(pl.lit(""))
    metered = pl.format("{} (daily metered, {}{})", with_separators(pl.col("metered")), lasting, estimated)
    factor = with_separators(half_up(pl.col("factor"), wide(PARTS_IN_A_FACTOR // 10**9)), 9)
    demand = pl.format(
        f"AQ {{}} {_NDM} {{}} ({{}} {{}}, {{}})", with_separators(pl.col("aq")), factor, "ldz", "euc", lasting
    )
    term = pl.when(pl.col("factor").is_null()).then(metered).otherwise(demand)
    energy = with_separators(half_up(pl.col("parts"), wide(PARTS_IN_A_KWH // 10**4)), 4)
    return sites.with_columns(basis=pl.format("{}; SOQ {}; {} = {}", "basis", "soq", term, energy))


def _term(piece: Piece) -> str:
    basis, days = piece.basis, count_of(piece.basis.period.days, "day")
    if piece.factor is None:
        estimates = f", {piece.estimates} estimated" if piece.estimates else ""
        return f"{int(piece.kwh):,} (daily metered, {days}{estimates})"
    return f"AQ {basis.aq:,} {_NDM} {show_number(as_decimal(piece.factor, 9))} ({basis.ldz} {basis.euc}, {days})"


def commodity_working(line: Entry) -> Working:
    """From what the line stores, and nothing else."""
    site, soq, energy = line.basis.rsplit("; ", 2)
    quantity, rate = line.kwh or 0, line.rate or 0
    factor = "The figure that multiplies AQ ÷ 365 is the sum of each day's ALP × max(0.01, 1 + DAF × (CWV − SNCWV))."
    return Working(
        rule=f"{CHARGE_NAMES[CODE]}: the rate, for each kWh that the site was allocated when its days closed out.",
        inputs=[("Days", show_period(line.period)), ("Allocated", kwh(quantity)), ("Site", site)],
        rates=[{"code": CODE, "formula": line.formula, "soq": int(soq.split()[1]), "rate": str(as_pence(rate))}],
        steps=[
            *[factor] * (_NDM in energy),
            f"{energy} kWh",
            *[f"Rounded half up: {kwh(quantity)}"] * (_NDM in energy),
            f"{quantity:,} × {as_pence(rate)}p = {show_exact(quantity * rate)}",
            rounding(line.amount_pence),
        ],
    )
