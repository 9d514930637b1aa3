"""Tries a change of fact, and measures it at the site of a query."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from common.effects import Effect
from common.services.effects import Measurement, measure
from common.services.loading import changing_facts


def effect_of(change: Callable[[], list[str]], mprn: str, day: date, as_of: date) -> Effect:
    """`change` writes facts and returns its warnings; it is then undone. It shows for itself which days it reaches."""
    warnings: list[str] = []
    with changing_facts(dry_run=True):
        effect = measure(lambda: warnings.extend(change()), Measurement(as_of, site=mprn), dry_run=True)
    return replace(effect, warnings=warnings + effect.warnings)
