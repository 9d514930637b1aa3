"""Transco 0684: the monthly charge for a breach of the cap."""

from common.calendar import DAYS_IN_YEAR, month_of
from common.money import round_half_up
from common.text import show_month, show_number
from ratchets.rules.replay.charges import LDZ_CAPACITY, Charge
from ratchets.rules.replay.walk import Ratchet
from ratchets.rules.replay.working import ratchet_inputs
from tariffs.rules.book import Tariff
from tariffs.rules.rates import as_pence
from tariffs.rules.working import Working, kwh, rates_at, rounding, show_daily, show_exact


def monthly_charge(peak: Ratchet, opening_soq: int, tariff: Tariff) -> list[Charge]:
    """A year of the capacity between the SOQ on the 1st and the month's peak.

    [reading] The paper multiplies by a "difference in rate". Unit rates fall as the SOQ grows, so word for word the
    charge would be negative; this is the rate of the added capacity.
    """
    multiplier = peak.rules.breach_multiplier
    added = sum(tariff.daily(code, peak.kwh) - tariff.daily(code, opening_soq) for code in LDZ_CAPACITY)
    exact = multiplier * DAYS_IN_YEAR * max(0, added)
    amount = round_half_up(as_pence(exact))

    def explain() -> Working:
        return Working(
            rule=(
                f"Breach of the cap (0684): {show_month(peak.day)} pays once, for a year of ZCA and CCA between the "
                "SOQ on the 1st and its highest breach. This replaces all other charges for the month's ratchets."
            ),
            inputs=[
                *ratchet_inputs(peak),
                ("SOQ on the 1st", kwh(opening_soq)),
                ("Multiplier", show_number(multiplier)),
            ],
            rates=rates_at(tariff, LDZ_CAPACITY, [opening_soq, peak.kwh]),
            steps=[
                f"A day of the added capacity: {show_daily(tariff, LDZ_CAPACITY, peak.kwh)} − "
                f"{show_daily(tariff, LDZ_CAPACITY, opening_soq)} = {show_exact(added)}",
                f"{show_number(multiplier)} × {DAYS_IN_YEAR} × {show_exact(added)} = {show_exact(exact)}",
                rounding(amount),
            ],
        )

    return [Charge("PMC", peak.site, month_of(peak.day), amount, max(0, peak.kwh - opening_soq), explain)]
