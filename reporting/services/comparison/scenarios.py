"""Reads a rule set as it is typed, such as `0619B,incentive=25%`, by the rules for a row of a `rule-sets` file."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from common.errors import Refusal
from common.intake import cells
from common.intake.faults import BadCell, shown
from common.intake.values.dialect import Dialect
from ratchets.models.rule_sets import PARAMETERS
from ratchets.resources.rule_sets import LAYOUT
from ratchets.rules.replay.regimes import REGIMES
from reporting.rules.comparison.scenarios import IN_FORCE, Scenario

MOST_RULE_SETS = 8
_CELLS = {column.name: column.cell for column in LAYOUT.columns}
_REGIME = cells.Choice(dict.fromkeys((IN_FORCE, *REGIMES), ()))


def read_scenario(spec: str) -> Scenario:
    """With no regime, the changes are to the rules in force."""
    parts = [part.strip() for part in spec.split(",")]
    regime = IN_FORCE if "=" in parts[0] else _value("the regime", _REGIME, parts.pop(0))
    changes: dict[str, Any] = {}
    for part in parts:
        given, _, text = part.partition("=")
        name = re.sub(r"[\s-]+", "_", given.strip().lower())
        name = "pmc_rules" if name == "0684" else name
        if name not in PARAMETERS:
            raise _refusal(f"A rule set has no parameter {shown(given)!r}. It has: {', '.join(PARAMETERS)}.")
        if name in changes:
            raise _refusal(f"{name} is given twice in one rule set. To try both values, give two rule sets.")
        changes[name] = _value(name, _CELLS[name], text)
    return Scenario(regime, tuple((name, changes[name]) for name in PARAMETERS if name in changes))


def split_specs(text: str) -> list[str]:
    """A regime's name starts another rule set, so `0619,0619B,incentive=25%` is two."""
    names = "|".join(map(re.escape, (IN_FORCE, *REGIMES)))
    return re.split(rf",(?=\s*(?:{names})\s*(?:,|$))", text, flags=re.IGNORECASE)


def read_scenarios(specs: Sequence[str]) -> tuple[Scenario, ...]:
    """One that is repeated is kept once."""
    scenarios = tuple(dict.fromkeys(map(read_scenario, specs)))
    if len(scenarios) > MOST_RULE_SETS:
        raise _refusal(f"A comparison takes at most {MOST_RULE_SETS} rule sets, counting the first.")
    return scenarios


def _value(name: str, cell: cells.Cell, text: str) -> Any:
    try:
        value = cell.read(text, Dialect(","))
    except BadCell as fault:
        raise _refusal(f"{shown(text)!r} for {name}: {fault}.") from None
    if value is None:
        raise _refusal(f"Give a value for {name}: {cell.describe}.")
    return Decimal(str(value)) if isinstance(cell, cells.Number) else value


def _refusal(message: str) -> Refusal:
    return Refusal(message, code="invalid", field="rules")
