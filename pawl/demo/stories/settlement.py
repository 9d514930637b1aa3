"""The LDZs' weather and throughput, the winter settled month by month, and the day ahead."""

from collections import Counter
from datetime import date
from functools import partial
from math import sin
from random import Random

from common.calendar import close_out, months
from common.periods import DAY, Period
from pawl.demo.stage import REGISTERED, TODAY, WINTER, ZONES, Stage
from pawl.demo.weather import HEATING_BELOW, calorific_value, demand_shape, normal_temperature, temperature
from register.models import Registration
from register.rules.registration import DM_CLASSES, LDZ_KINDS
from settlement.models.profiles import Profile
from settlement.services.allocation import nominating, settling

LDZS = sorted(set(ZONES.values()))
NOT_MEASURED = ("SC", date(2026, 4, 7))
"""Its throughput has not come, so it waits in the list of unsettled days."""
AHEAD = Period.inclusive(TODAY - DAY, TODAY + DAY)
SHRINKAGE = 0.005


def tell(stage: Stage) -> None:
    stage.on(REGISTERED, partial(_load_weather, stage), order=5)
    stage.on(REGISTERED, partial(_load_profiles, stage), order=12)
    for days in WINTER.split(months(WINTER.start, WINTER.last)):
        stage.on(min(TODAY, close_out(days.last) + DAY), partial(_settle, stage, days), order=70)
    stage.on(TODAY, partial(_nominate, stage), order=71)


def _cwv(degrees: float) -> str:
    """Like the real one, it levels off once nobody is heating."""
    return f"{min(degrees, HEATING_BELOW):.2f}"


def _load_weather(stage: Stage) -> None:
    rows: list[dict[str, object]] = [
        {
            "ldz": ldz,
            "gas_day": day,
            "sncwv": _cwv(normal_temperature(ldz, day)),
            "cwv": _cwv(temperature(ldz, day)) if day < TODAY else None,
            "cv": calorific_value(ldz, day) if day < TODAY else None,
        }
        for ldz in LDZS
        for day in Period(REGISTERED, AHEAD.end)
    ]
    stage.load("ldz-days", rows)


def _load_profiles(stage: Stage) -> None:
    """For each EUC that has come into use."""
    in_use = Registration.objects.exclude(product_class__in=DM_CLASSES).values_list("ldz", "euc")
    rows: list[dict[str, object]] = []
    for ldz, euc in sorted(set(in_use) - set(Profile.objects.values_list("ldz", "euc").distinct())):
        heating = 0.73 if euc.endswith("D") else 0.65
        sensitivity = demand_shape(1, heating) - demand_shape(0, heating)
        for day in Period(REGISTERED, AHEAD.end):
            alp = demand_shape(normal_temperature(ldz, day), heating)
            rows.append(
                {"ldz": ldz, "euc": euc, "gas_day": day, "alp": f"{alp:.6f}", "daf": f"{sensitivity / alp:.6f}"}
            )
    if rows:
        stage.load("profiles", rows)


def _throughput(stage: Stage, days: Period) -> dict[tuple[str, date], int]:
    """What the sites really took, with the theft and meter error that nobody can pin on any of them."""
    sites, taken = {site.mprn: site for site in stage.sites}, Counter[tuple[str, date]]()
    for held in Registration.objects.during(days).filter(kind__in=LDZ_KINDS, site__in=sites).exclude(status="ended"):
        for day in held.period & days:
            taken[held.ldz_id, day] += sites[held.site_id].kwh(day)
    return {(ldz, day): round(kwh * (1 + SHRINKAGE + _unexplained(ldz, day))) for (ldz, day), kwh in taken.items()}


def _unexplained(ldz: str, day: date) -> float:
    return 0.022 + 0.018 * sin(day.toordinal() / 4.3) + Random(f"uig {ldz} {day}").uniform(-0.018, 0.018)


def _settle(stage: Stage, days: Period) -> None:
    rows: list[dict[str, object]] = [
        {"ldz": ldz, "gas_day": day, "throughput": kwh, "shrinkage": round(kwh * SHRINKAGE)}
        for (ldz, day), kwh in _throughput(stage, days).items()
        if (ldz, day) != NOT_MEASURED
    ]
    stage.load("ldz-days", rows)
    _load_profiles(stage)
    settling.settle(days, min(TODAY, close_out(days.last) + DAY))


def _nominate(stage: Stage) -> None:
    draw = Random(432)
    forecasts: list[dict[str, object]] = [
        {
            "ldz": ldz,
            "gas_day": day,
            "forecast_throughput": int(round(kwh * draw.uniform(0.99, 1.02), -3)),
            "forecast_cwv": _cwv(temperature(ldz, day) + draw.uniform(-0.8, 0.8)),
        }
        for (ldz, day), kwh in _throughput(stage, AHEAD).items()
    ]
    stage.load("ldz-days", forecasts)
    # Sample Shipping never nominates, so its sites are taken at D−7.
    careful = [site for site in stage.sites if site.product_class in DM_CLASSES and site.shipper != "SAM"]
    rows: list[dict[str, object]] = [
        {"mprn": site.mprn, "gas_day": day, "kwh": round(site.kwh(day) * draw.uniform(0.96, 1.04))}
        for site in careful
        for day in AHEAD
    ]
    stage.load("nominations", rows)
    for day in Period(AHEAD.start - DAY, AHEAD.last):
        nominating.run_daily(day)
