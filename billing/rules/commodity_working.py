"""A commodity line stores one sentence, since there may be millions, and its working is made from that."""

from collections.abc import Sequence
from fractions import Fraction

from billing.rules.entries import CHARGE_NAMES, Entry
from common.text import count_of, show_number, show_period
from settlement.rules.basis import Piece
from settlement.rules.demand import as_decimal
from tariffs.rules.rates import as_pence
from tariffs.rules.working import Working, kwh, rounding, show_exact

CODE = "ZCO"
_NDM = "÷ 365 ×"


def describe(site: str, soq: int, pieces: Sequence[Piece], energy: Fraction) -> str:
    """The line's `basis`: the site; its SOQ; and how its kWh add up."""
    return f"{site}; SOQ {soq}; {' + '.join(map(_term, pieces))} = {show_number(as_decimal(energy, 4))}"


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
