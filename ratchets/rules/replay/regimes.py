"""The five ratchet regimes, and the dated rule sets that choose among them."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any

from register.rules.registration import RegistrationPeriod
from tariffs.rules.rates import band_of


class Treatment(StrEnum):
    """How a ratchet is charged: by one of the three methods, or for a reason not at all."""

    DOUBLE_RATE = "double-rate"
    BACK_CHARGE = "back-charge"
    EXCESS_ONLY = "excess-only"
    SOFT_LANDING = "soft-landing"
    WINDOW = "window"
    COVERED_MONTH = "covered-month"


TREATMENT_NAMES = {
    Treatment.DOUBLE_RATE: "Double rate",
    Treatment.BACK_CHARGE: "Back-charge",
    Treatment.EXCESS_ONLY: "Excess only",
    Treatment.SOFT_LANDING: "Free: soft landing",
    Treatment.WINDOW: "Free: in a referral's window",
    Treatment.COVERED_MONTH: "In the monthly breach charge",
}


@dataclass(frozen=True)
class Regime:
    name: str
    source: str
    method: Callable[[RegistrationPeriod], Treatment]
    has_cap: Callable[[RegistrationPeriod], bool] = lambda site: True
    charges_past_cap: bool = False
    """A back-charge goes up to the quantity itself, though the SOQ stops at the cap."""
    incentive: Decimal = Decimal(0)
    reductions: str = "slice"
    shipper_change: str = "ignore"


def _is_protected(site: RegistrationPeriod) -> bool:
    return band_of(site.aq) == "small"


REGIMES = {
    regime.name: regime
    for regime in (
        Regime("standard", "UNC TPD B4.7", lambda site: Treatment.DOUBLE_RATE),
        Regime("0619", "UNC modification 0619", lambda site: Treatment.BACK_CHARGE),
        Regime(
            "0619A",
            "UNC modification 0619A",
            lambda site: Treatment.EXCESS_ONLY if _is_protected(site) else Treatment.DOUBLE_RATE,
            has_cap=lambda site: not _is_protected(site),
        ),
        Regime(
            "0619B",
            "UNC modification 0619B",
            lambda site: Treatment.BACK_CHARGE,
            charges_past_cap=True,
            incentive=Decimal("0.1"),
        ),
        Regime(
            "0665",
            "UNC modification 0665",
            lambda site: Treatment.DOUBLE_RATE if site.product_class == 1 else Treatment.BACK_CHARGE,
            reductions="stop",
            shipper_change="curtail",
        ),
    )
}
REDUCTIONS = ("slice", "stop")
SHIPPER_CHANGES = ("ignore", "curtail")


@dataclass(frozen=True)
class Rules:
    """A regime and its parameters."""

    regime: Regime
    incentive: Decimal
    reductions: str
    shipper_change: str
    pmc_rules: bool = True
    soft_landing_months: int = 12
    premium_uplift: Decimal = Decimal("0.1")
    breach_multiplier: Decimal = Decimal(1)

    @classmethod
    def of(cls, regime: str, **parameters: Any) -> "Rules":
        """A parameter that is None, or left out, takes the regime's default."""
        found = REGIMES[regime]
        defaults = {name: getattr(found, name) for name in ("incentive", "reductions", "shipper_change")}
        return cls(found, **defaults | {name: value for name, value in parameters.items() if value is not None})

    def polices_cap(self, day: date) -> bool:
        """The 0684 rules hold from 1 September to 30 April."""
        return self.pmc_rules and not 5 <= day.month <= 8


class RuleBook:
    """Rule sets by the day on which each starts. The first also stands for all time before it."""

    def __init__(self, dated: Iterable[tuple[date, Rules]]) -> None:
        ordered = sorted(dated, key=lambda entry: entry[0])
        self.starts = [start for start, _ in ordered]
        self._rules = [rules for _, rules in ordered]

    @classmethod
    def always(cls, rules: Rules) -> "RuleBook":
        return cls([(date.min, rules)])

    def on(self, day: date) -> Rules:
        return self._rules[max(0, bisect_right(self.starts, day) - 1)]
