"""NDM demand estimation (UNC 0432, section 3). Fractions keep it exact until the one rounding."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import polars as pl

from common.calendar import DAYS_IN_YEAR
from common.columns import wide
from common.money import divide_half_up
from settlement.rules.scales import PROFILE_PLACES, WEATHER_PLACES

LEAST_WEATHER_EFFECT = Fraction(1, 100)
"""However warm the day, a site is expected to burn something."""
PARTS_IN_A_FACTOR = 10 ** (2 * PROFILE_PLACES + WEATHER_PLACES)
"""Any day's factor is a whole number of these."""
PARTS_IN_A_KWH = DAYS_IN_YEAR * PARTS_IN_A_FACTOR
"""Any site's allocation for a day is a whole number of these."""


def demand_factor(alp: Decimal, daf: Decimal, cwv: Decimal, sncwv: Decimal) -> Fraction:
    """ALP × max(0.01, 1 + DAF × WCF), where WCF = CWV − SNCWV."""
    return Fraction(alp) * max(LEAST_WEATHER_EFFECT, 1 + Fraction(daf) * Fraction(cwv - sncwv))


def factor_parts() -> pl.Expr:
    """`demand_factor` in `PARTS_IN_A_FACTOR`, from columns of its arguments as they are stored."""
    one = 10 ** (PROFILE_PLACES + WEATHER_PLACES)
    effect = wide("daf") * (pl.col("cwv") - pl.col("sncwv")) + one
    return wide("alp") * effect.clip(int(one * LEAST_WEATHER_EFFECT))


def demand_kwh(aq: int, factor: Fraction) -> Fraction:
    """AQ ÷ 365 × the factor of a day, or the sum of several. It is linear, so `aq` may be a total."""
    return Fraction(aq * factor.numerator, DAYS_IN_YEAR * factor.denominator)


def whole_kwh(energy: Fraction) -> int:
    return divide_half_up(energy.numerator, energy.denominator)


def as_decimal(value: Fraction, places: int) -> Decimal:
    return Decimal(divide_half_up(value.numerator * 10**places, value.denominator)).scaleb(-places)


def derive_profile(year: Sequence[tuple[Decimal, Decimal]]) -> list[tuple[Fraction, Fraction]]:
    """ALP and DAF from the SND and WSENS of every day of a gas year: SND ÷ its mean, and WSENS ÷ SND."""
    mean = sum(Fraction(snd) for snd, _ in year) / Fraction(len(year))
    return [(Fraction(snd) / mean, Fraction(wsens) / Fraction(snd)) for snd, wsens in year]
