"""The equal and opposite entry (UNC 0432, "Impact of Reconciliation on Unidentified Energy")."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from functools import partial
from math import floor

from billing.rules.reconciliation.lines import Charge
from billing.rules.runs.entries import CHARGE_NAMES, ENERGY, UNIDENTIFIED
from common.text import show_month, show_number, show_pounds
from settlement.rules.allocation.demand import as_decimal
from tariffs.rules.rates import RATE_SCALE, as_pence
from tariffs.rules.working import Working, kwh

Weights = Mapping[date, Mapping[str, int]]
"""For each day, what each shipper's share of the LDZ's UIG was in proportion to."""
COLUMNS = ["Gas day", "Reconciled in the LDZ, kWh", "Your share", "Your kWh", "SAP, pence"]


def opposite(
    ldz: str, month: date, kwhs: Mapping[date, int], pence: int, weights: Weights, prices: Mapping[date, int]
) -> dict[str, Charge]:
    """Each shipper's part of all that has been reconciled in an LDZ and month. They add up to minus that, exactly.

    `kwhs` has the days with any. `pence` is the sum of many rounded lines, so it is not quite their exact value.
    """
    shares: dict[str, dict[date, Fraction]] = defaultdict(dict)
    for day in kwhs:
        whole = sum(weights[day].values())
        for shipper, weight in weights[day].items():
            shares[shipper][day] = Fraction(weight, whole)
    sizes: Counter[str] = Counter()
    for day_weights in weights.values():
        sizes.update(day_weights)
    energy = {shipper: _added(shares[shipper], kwhs) for shipper in sizes}
    values = {day: quantity * prices[day] for day, quantity in kwhs.items()}
    worth = {shipper: _added(shares[shipper], values) / RATE_SCALE for shipper in sizes}
    left_over = -pence - sum(worth.values())
    exact = {shipper: worth[shipper] + left_over * Fraction(sizes[shipper], sizes.total()) for shipper in sizes}
    whole_kwhs, whole_pennies = _rounded(energy), _rounded(exact)

    def explain(shipper: str) -> Working:
        rows = [
            [
                day.isoformat(),
                kwhs[day],
                f"{as_decimal(100 * share, 4)}%",
                _shown(-share * kwhs[day]),
                str(as_pence(prices[day])),
            ]
            for day, share in shares[shipper].items()
        ]
        return Working(
            rule=f"{CHARGE_NAMES[UNIDENTIFIED]}: the opposite of all that is reconciled in the LDZ, shared as each "
            "day's unidentified gas was, at that day's System Average Price.",
            inputs=[
                ("LDZ", ldz),
                ("Gas month", show_month(month)),
                (f"All {ENERGY} for the month", f"{kwh(sum(kwhs.values()))}, {show_pounds(pence)}"),
            ],
            table={"columns": COLUMNS, "rows": rows} if rows else None,
            steps=[
                f"Your kWh add up to {_shown(energy[shipper])}; by largest remainder, {kwh(whole_kwhs[shipper])}",
                f"Each day's kWh × its SAP, added up = {_shown(worth[shipper])}p",
                f"Your part of the rounding in the LDZ's {ENERGY} lines = {_shown(exact[shipper] - worth[shipper])}p",
                f"To the penny, by largest remainder: {show_pounds(whole_pennies[shipper])}",
            ],
        )

    return {
        shipper: Charge(whole_kwhs[shipper], whole_pennies[shipper], {}, partial(explain, shipper)) for shipper in sizes
    }


def _added(shares: Mapping[date, Fraction], amounts: Mapping[date, int]) -> Fraction:
    return -sum((share * amounts[day] for day, share in shares.items()), Fraction(0))


def _rounded(parts: Mapping[str, Fraction]) -> dict[str, int]:
    """Parts of either sign, whose sum is whole, by largest remainder. A tie goes to the first shipper in order."""
    wholes = {shipper: floor(part) for shipper, part in parts.items()}
    spare = int(sum(parts.values()) - sum(wholes.values()))
    for shipper in sorted(parts, key=lambda shipper: (wholes[shipper] - parts[shipper], shipper))[:spare]:
        wholes[shipper] += 1
    return wholes


def _shown(value: Fraction) -> str:
    return show_number(as_decimal(value, 3))
