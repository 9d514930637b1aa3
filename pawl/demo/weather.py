"""A made-up winter: the usual seasons, spells of milder and colder air, and two cold snaps."""

from datetime import date
from functools import cache
from math import cos, exp, pi, sin
from random import Random

COLD_SNAPS = {date(2026, 1, 8): (7.5, 3.5), date(2026, 4, 6): (10.5, 1.6)}
"""The coldest day of each, with its depth in °C and its length in days."""
HEATING_BELOW = 15.5
_NORTHERN = {"SC": 1.8, "NO": 1.2, "NE": 0.8, "NW": 0.5, **dict.fromkeys(("LC", "LO", "LS", "LT", "LW"), 2.0)}


def normal_temperature(ldz: str, day: date) -> float:
    coldest = date(day.year, 1, 25)
    return 10.5 - 6.2 * cos(2 * pi * (day - coldest).days / 365) - _NORTHERN.get(ldz, 0)


@cache
def temperature(ldz: str, day: date) -> float:
    n = day.toordinal()
    spells = 1.5 * sin(n / 2.9) + 1.1 * sin(n / 6.7 + 1) + Random(f"{ldz} {day}").uniform(-0.5, 0.5)
    snaps = sum(depth * exp(-(((day - peak).days / days) ** 2)) for peak, (depth, days) in COLD_SNAPS.items())
    return normal_temperature(ldz, day) + spells - snaps


def demand_shape(degrees: float, heating_share: float) -> float:
    """A day's gas as a multiple of AQ ÷ 365, for a site with this share of its year's gas spent on heating."""
    mean_degrees_short = 5.3
    return 1 - heating_share + heating_share * max(0.0, HEATING_BELOW - degrees) / mean_degrees_short


def calorific_value(ldz: str, day: date) -> str:
    """In MJ a cubic metre."""
    return f"{39.3 + 0.3 * sin(day.toordinal() / 11) + Random(f'cv {ldz} {day}').uniform(-0.2, 0.2):.1f}"
