"""The three ways to charge for a ratchet."""

from collections.abc import Sequence

from common.calendar import DAYS_IN_YEAR
from common.money import round_half_up
from common.periods import Period
from common.text import show_percent
from ratchets.rules.replay.charges import ALL_CAPACITY, Charge
from ratchets.rules.replay.cover import Slice, top_up_cost
from ratchets.rules.replay.ratchet_period import ExplainedPeriod
from ratchets.rules.replay.regimes import Treatment
from ratchets.rules.replay.walk import Ratchet
from ratchets.rules.replay.working import ratchet_inputs, top_up_working
from tariffs.rules.book import Tariff
from tariffs.rules.rates import as_pence, whole_pence
from tariffs.rules.working import Working, rates_at, rounding, show_exact, show_rate

RATCHET_CODES = {"ZCA": "SRA", "CCA": "ZRA", "ECN": "ERA"}


def top_up_wanted(ratchet: Ratchet, treatment: Treatment, period: Period) -> list[tuple[Period, int]]:
    """The days and the level that a ratchet's own charge tops up. Double rate tops up nothing."""
    if treatment == Treatment.BACK_CHARGE:
        return [(period, ratchet.kwh if ratchet.rules.regime.charges_past_cap else ratchet.soq_after)]
    if treatment == Treatment.EXCESS_ONLY:
        return [(Period(ratchet.day, period.end), ratchet.soq_after)]
    return []


def charge(
    ratchet: Ratchet, treatment: Treatment, period: ExplainedPeriod, slices: Sequence[Slice], tariff: Tariff
) -> list[Charge]:
    match treatment:
        case Treatment.DOUBLE_RATE:
            return [double_rate(ratchet, tariff, code) for code in ("ZCA", "CCA")]
        case Treatment.BACK_CHARGE:
            charges = [back_charge(ratchet, period, slices, tariff, code) for code in ALL_CAPACITY]
            return [*charges, incentive(ratchet, period, slices, tariff)]
        case Treatment.EXCESS_ONLY:
            return [excess_only(ratchet, period, slices, tariff)]
    return []


def double_rate(ratchet: Ratchet, tariff: Tariff, code: str) -> Charge:
    """UNC TPD B4.7.7: the excess, at twice the annual rate for the new peak."""
    excess, rate = ratchet.kwh - ratchet.soq_before, tariff.rate(code, ratchet.kwh)
    cost = excess * 2 * DAYS_IN_YEAR * rate

    def explain() -> Working:
        return Working(
            rule=f"Double rate: the excess, at twice the annual {code} rate for an SOQ equal to the quantity.",
            inputs=ratchet_inputs(ratchet),
            rates=rates_at(tariff, [code], [ratchet.kwh]),
            steps=[
                f"Excess: {ratchet.kwh:,} − {ratchet.soq_before:,} = {excess:,} kWh",
                f"{excess:,} × 2 × {DAYS_IN_YEAR} × {show_rate(tariff, [code], ratchet.kwh)} = {show_exact(cost)}",
                rounding(whole_pence(cost)),
            ],
        )

    day = Period.inclusive(ratchet.day, ratchet.day)
    return Charge(RATCHET_CODES[code], ratchet.site, day, whole_pence(cost), excess, explain, rate)


def back_charge(
    ratchet: Ratchet, period: ExplainedPeriod, slices: Sequence[Slice], tariff: Tariff, code: str
) -> Charge:
    """0619: what the capacity would have cost, had it been booked for the whole Ratchet Period."""
    level = slices[0].level
    rule = f"Back-charge: {code} is topped up to {level:,} kWh over the Ratchet Period."
    return Charge(
        RATCHET_CODES[code],
        ratchet.site,
        period.period,
        whole_pence(top_up_cost(slices, tariff, [code])),
        level - ratchet.soq_before,
        lambda: top_up_working(rule, ratchet_inputs(ratchet), period, slices, tariff, [code]),
        tariff.rate(code, level),
    )


def incentive(ratchet: Ratchet, period: ExplainedPeriod, slices: Sequence[Slice], tariff: Tariff) -> Charge:
    """0619B: a share of the back-charge, before that is rounded."""
    costs = [top_up_cost(slices, tariff, [code]) for code in ALL_CAPACITY]
    exact = ratchet.rules.incentive * sum(costs)
    amount = round_half_up(as_pence(exact))
    share = show_percent(ratchet.rules.incentive)

    def explain() -> Working:
        return Working(
            rule=f"Incentive: {share} of SRA, ZRA and ERA, before they are rounded.",
            inputs=ratchet_inputs(ratchet),
            period=period.as_json(),
            steps=[f"{share} × ({' + '.join(map(show_exact, costs))}) = {show_exact(exact)}", rounding(amount)],
        )

    return Charge("RIC", ratchet.site, period.period, amount, slices[0].level - ratchet.soq_before, explain)


def excess_only(ratchet: Ratchet, period: ExplainedPeriod, slices: Sequence[Slice], tariff: Tariff) -> Charge:
    """0619A: a small site pays for its new SOQ from the day that it needed it, and no more."""
    days = ExplainedPeriod(Period(ratchet.day, period.period.end), "The day of the ratchet.", period.ends_because)
    rule = "Excess only: ZCA, CCA and ECN are topped up to the new SOQ, from the ratchet until that SOQ is charged."
    return Charge(
        "EXC",
        ratchet.site,
        days.period,
        whole_pence(top_up_cost(slices, tariff, ALL_CAPACITY)),
        ratchet.soq_after - ratchet.soq_before,
        lambda: top_up_working(rule, ratchet_inputs(ratchet), days, slices, tariff, ALL_CAPACITY),
    )
