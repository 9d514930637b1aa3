"""The parts of a working that several charges share."""

from collections.abc import Sequence

from common.text import count_of, show_day, show_period
from ratchets.rules.replay.cover import Slice, top_up_cost
from ratchets.rules.replay.ratchet_period import ExplainedPeriod
from ratchets.rules.replay.walk import Ratchet
from register.rules.registration import RegistrationPeriod
from tariffs.rules.book import Tariff
from tariffs.rules.rates import band_of, whole_pence
from tariffs.rules.working import Working, kwh, rates_at, rounding, show_daily, show_exact

Inputs = list[tuple[str, str]]


def site_inputs(site: RegistrationPeriod) -> Inputs:
    return [
        ("Shipper", site.shipper),
        ("Site", f"Class {site.product_class} in {site.exit_zone}"),
        ("AQ", f"{kwh(site.aq)} ({band_of(site.aq)} band)"),
    ]


def ratchet_inputs(ratchet: Ratchet) -> Inputs:
    return [
        ("Gas day", show_day(ratchet.day)),
        ("Quantity", kwh(ratchet.kwh)),
        ("SOQ that day", kwh(ratchet.soq_before)),
        ("Cap", "None" if ratchet.cap is None else kwh(ratchet.cap)),
        ("New SOQ", kwh(ratchet.soq_after)),
        *site_inputs(ratchet.site),
        ("Regime", f"{ratchet.rules.regime.name} ({ratchet.rules.regime.source})"),
    ]


def top_up_working(
    rule: str, inputs: Inputs, period: ExplainedPeriod, slices: Sequence[Slice], tariff: Tariff, codes: Sequence[str]
) -> Working:
    due = [piece for piece in slices if piece.is_due]
    steps = [
        f"{show_period(piece.period)}: {count_of(piece.period.days, 'day')} × "
        f"({show_daily(tariff, codes, piece.level)} − {show_daily(tariff, codes, piece.paid)}) "
        f"= {show_exact(piece.cost(tariff, codes))}"
        for piece in due
    ]
    cost = top_up_cost(due, tariff, codes)
    if len(due) > 1:
        steps.append(f"Together: {show_exact(cost)}")
    return Working(
        rule=rule,
        inputs=inputs,
        period=period.as_json(),
        rates=rates_at(tariff, codes, [level for piece in due for level in (piece.paid, piece.level)]),
        slices=[piece.as_json() for piece in slices],
        steps=[*steps, rounding(whole_pence(cost))],
    )
