"""The rule sets that a comparison tries, each said as a change to those in force."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from common.text import count_of, show_number, show_percent
from ratchets.rules.replay.regimes import REGIMES, RuleBook, Rules

IN_FORCE = "in-force"
KEPT_BY_A_NEW_REGIME = ("pmc_rules", "soft_landing_months", "premium_uplift", "breach_multiplier")
"""No regime has a view on these. Resetting them would mix their effect into that of the regime."""
PERCENTAGES = ("incentive", "premium_uplift")


@dataclass(frozen=True)
class Scenario:
    regime: str = IN_FORCE
    changes: tuple[tuple[str, Any], ...] = ()
    """Parameters of `Rules`, with their new values."""

    @property
    def spec(self) -> str:
        """As it is typed: `0619B,incentive=25%`."""
        return ",".join([self.regime, *(f"{name}={typed(name, value)}" for name, value in self.changes)])

    @property
    def label(self) -> str:
        regime = "In force" if self.regime == IN_FORCE else self.regime
        return ", ".join([regime, *(_in_words(name, value) for name, value in self.changes)])

    def book(self, stored: RuleBook, since: date) -> RuleBook:
        """The stored rule sets until `since`, so that every scenario starts from the same SOQ, and then this one."""
        past = [date.min, *(start for start in stored.starts if date.min < start < since)]
        ahead = [since, *(start for start in stored.starts if start > since)]
        return RuleBook(
            [(day, stored.on(day)) for day in past] + [(day, self._instead_of(stored.on(day))) for day in ahead]
        )

    def _instead_of(self, rules: Rules) -> Rules:
        if self.regime != IN_FORCE:
            rules = Rules.of(self.regime, **{name: getattr(rules, name) for name in KEPT_BY_A_NEW_REGIME})
        return replace(rules, **dict(self.changes))


def typed(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal):
        return (show_percent(value) if name in PERCENTAGES else show_number(value)).replace(",", "")
    return str(value)


def _in_words(name: str, value: Any) -> str:
    match name:
        case "pmc_rules":
            return f"0684 {'on' if value else 'off'}"
        case "reductions":
            return "Option 1 (stop)" if value == "stop" else "Option 2 (slice)"
        case "soft_landing_months":
            return f"soft landing of {count_of(value, 'month')}" if value else "no soft landing"
    return f"{name.replace('_', ' ')} {typed(name, value)}"


def in_full(rules: Rules) -> str:
    """A rule set with every parameter."""
    changes = tuple((name, value) for name, value in vars(rules).items() if name != "regime")
    return Scenario(rules.regime.name, changes).label


@dataclass(frozen=True)
class Preset:
    title: str
    specs: tuple[str, ...]
    """The first is what the others are measured against."""


PRESETS = {
    "regimes": Preset("The five regimes", (IN_FORCE, *REGIMES)),
    "incentive": Preset("An incentive of 10% or 25%", (IN_FORCE, *(f"{IN_FORCE},incentive={n}%" for n in (10, 25)))),
    "uplift": Preset(
        "A premium uplift of 25% or 50%", (IN_FORCE, *(f"{IN_FORCE},premium_uplift={n}%" for n in (25, 50)))
    ),
    "options": Preset("Option 1 against Option 2", (f"{IN_FORCE},reductions=stop", f"{IN_FORCE},reductions=slice")),
    "0684": Preset("With and without 0684", (f"{IN_FORCE},pmc_rules=yes", f"{IN_FORCE},pmc_rules=no")),
}
