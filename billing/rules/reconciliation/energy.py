"""Prices a month's reconciled energy: at each day's System Average Price, and at a meter point its commodity rate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial

from billing.rules.reconciliation.lines import Charge, Key, Position, by_day, prices_on
from billing.rules.runs.commodity import RatePeriod
from billing.rules.runs.commodity_working import CODE
from billing.rules.runs.entries import CHARGE_NAMES, COMMODITY, ENERGY
from common.periods import Period
from common.text import count_of, show_day, show_month, show_period
from settlement.rules.reconciliation.reconciliation import FORMS, LDZ_ERROR, RESYNC, ReconciledDay, Spread
from tariffs.rules.book import Unpriced
from tariffs.rules.rates import as_pence, whole_pence
from tariffs.rules.working import Working, kwh, rounding, show_exact

Days = Mapping[date, ReconciledDay]
SITE_COLUMNS = ["Gas day", "Allocated kWh", "Metered kWh", "Drift kWh", "Reconciled kWh", "SAP, pence"]


def site_position(
    key: Key, days: Days, prices: Mapping[date, int], stretches: Sequence[RatePeriod], is_own: Callable[[Period], bool]
) -> Position:
    """`is_own` says whether the shipper held the site throughout a period. A day with no energy needs no price."""
    position = position_of(key, days)
    if kwhs := _moved(days):
        position.charges = {
            ENERGY: energy_charge(position, days, prices, is_own),
            COMMODITY: commodity_charge(key, kwhs, stretches),
        }
    return position


def position_of(key: Key, days: Days) -> Position:
    """Its energy, before it is priced."""
    kwhs, metered = _moved(days), [one for one in days.values() if one.metered is not None]
    return Position(
        key,
        by_day(key.month, kwhs),
        forms={day: days[day].allotted.form for day in kwhs if days[day].metered is not None},
        metered_kwh=sum(one.metered or 0 for one in metered),
        allocated_kwh=sum(one.allotted.kwh for one in metered),
        drift_kwh=sum(one.drift for one in days.values()),
    )


def energy_charge(
    position: Position, days: Days, prices: Mapping[date, int], is_own: Callable[[Period], bool]
) -> Charge:
    kwhs = _moved(days)
    saps = prices_on(kwhs, prices)
    return _charge(kwhs, saps, partial(_energy_working, position, days, saps, is_own))


def commodity_charge(key: Key, kwhs: Mapping[date, int], stretches: Sequence[RatePeriod]) -> Charge:
    rates = {day: _rate_on(day, stretches) for day in kwhs}
    return _charge(kwhs, rates, partial(_commodity_working, key, kwhs, stretches))


def _moved(days: Days) -> dict[date, int]:
    return {day: quantity for day, one in days.items() if (quantity := one.kwh)}


def error_position(
    key: Key, period: Period, total: int, shares: Mapping[date, int], prices: Mapping[date, int]
) -> Position:
    """`shares` are of the gas that was not recorded. Its owner sold it, so is credited, and the LDZ's shippers pay."""
    kwhs = {day: -share for day, share in shares.items() if share}
    saps = prices_on(kwhs, prices)

    def explain(value: int) -> Working:
        rows = [[day.isoformat(), quantity, str(as_pence(saps[day]))] for day, quantity in kwhs.items()]
        return Working(
            rule=f"{FORMS[LDZ_ERROR]}: the gas that was measured wrongly, at each day's System Average Price.",
            inputs=[("Reference", key.error), ("LDZ", key.ldz), ("Gas month", show_month(key.month))],
            table={"columns": ["Gas day", "Reconciled kWh", "SAP, pence"], "rows": rows},
            steps=[
                f"{show_period(period)}: true throughput less what was recorded is {kwh(total)}, "
                "spread over the days by their throughput",
                f"The other side of this month's part is {kwh(sum(kwhs.values()))}",
                *_at_sap(value),
            ],
        )

    charges = {ENERGY: _charge(kwhs, saps, explain)}
    return Position(key, by_day(key.month, kwhs), charges, dict.fromkeys(kwhs, LDZ_ERROR))


def _charge(kwhs: Mapping[date, int], rates: Mapping[date, int], explain: Callable[[int], Working]) -> Charge:
    value = sum(quantity * rates[day] for day, quantity in kwhs.items())
    return Charge(sum(kwhs.values()), whole_pence(value), rates, partial(explain, value))


def _rate_on(day: date, stretches: Sequence[RatePeriod]) -> int:
    for stretch in stretches:
        if day in stretch.days:
            return stretch.terms[2]
    raise Unpriced(f"The site has no SOQ on {show_day(day)}, so it has no commodity rate.")


def _at_sap(value: int) -> list[str]:
    return [f"Each day's kWh × its SAP, added up = {show_exact(value)}", rounding(whole_pence(value))]


def _energy_working(
    position: Position, days: Days, saps: Mapping[date, int], is_own: Callable[[Period], bool], value: int
) -> Working:
    key, spreads = position.key, dict.fromkeys(how for one in days.values() for how in one.spreads)
    drift = f" + {position.drift_kwh:,} drift" if position.drift_kwh else ""
    rows = [
        [day.isoformat(), one.allotted.kwh, one.metered, one.drift, one.kwh, str(as_pence(saps[day]))]
        for day, one in days.items()
        if day in saps
    ]
    forms = dict.fromkeys([*position.forms.values(), *(how.form for how in spreads)])
    return Working(
        rule=f"{CHARGE_NAMES[ENERGY]}: metered less allocated, at each day's System Average Price.",
        inputs=[
            ("Form", ", ".join(FORMS[form] for form in forms)),
            ("LDZ", key.ldz),
            ("Gas month", show_month(key.month)),
        ],
        table={"columns": SITE_COLUMNS, "rows": rows},
        steps=[
            *(_spread(how, is_own(how.period)) for how in spreads),
            f"{show_month(key.month)}, as measured so far: {position.metered_kwh:,} metered − "
            f"{position.allocated_kwh:,} allocated{drift} = {kwh(sum(position.daily_kwh))}",
            *_at_sap(value),
        ],
    )


def _spread(how: Spread, is_own: bool) -> str:
    """A total that includes another shipper's days would give away that shipper's gas."""
    days = f"{show_period(how.period)} ({count_of(how.period.days, 'day')})"
    manner = "spread evenly" if how.form == RESYNC else "spread by the allocation"
    if not is_own:
        what = "the drift" if how.form == RESYNC else "metered less allocated"
        return f"{days}: {what} is {manner}, and you are billed only for the days that you held the site"
    if how.form == RESYNC:
        return f"{days}: a check read found drift of {kwh(how.kwh)}, {manner}"
    own = f" − {how.own_days_kwh:,} on days with their own quantity" if how.own_days_kwh else ""
    others = f". The profile stands in for {count_of(how.by_profile, 'day')} never allocated, which are not billed"
    sums = f"{how.measured_kwh:,} between the reads{own} − {how.allocated_kwh:,} allocated"
    return f"{days}: {sums} leaves {kwh(how.kwh)}, {manner}{others * bool(how.by_profile)}"


def _commodity_working(key: Key, kwhs: Mapping[date, int], stretches: Sequence[RatePeriod], value: int) -> Working:
    used = [stretch for stretch in stretches if any(day in stretch.days for day in kwhs)]
    return Working(
        rule=f"{CHARGE_NAMES[COMMODITY]}: each day's commodity rate, on the kWh that {ENERGY} reconciles.",
        inputs=[("Gas month", show_month(key.month)), ("Site", used[0].site)],
        rates=[
            {"code": CODE, "formula": one.formula, "soq": one.soq, "rate": str(as_pence(one.terms[2]))} for one in used
        ],
        steps=[*_by_rate(kwhs, used), rounding(whole_pence(value))],
    )


def _by_rate(kwhs: Mapping[date, int], stretches: Sequence[RatePeriod]) -> Iterator[str]:
    for stretch in stretches:
        days, rate = [day for day in kwhs if day in stretch.days], stretch.terms[2]
        total, period = sum(kwhs[day] for day in days), Period.inclusive(days[0], days[-1])
        yield f"{show_period(period)}: {kwh(total)} × {as_pence(rate)}p = {show_exact(total * rate)}"
