"""The calculator, on the stored tariffs and rule sets."""

from dataclasses import replace

from common.errors import Refusal
from ratchets.rules.calculator import Answer, Question, calculate
from ratchets.rules.replay.regimes import REGIMES, Rules
from ratchets.services.replay.replays import rule_book
from register.resources.supply_points import MAX_DAILY_KWH
from tariffs.services import tariff_book

LIMITS = {
    "aq": (0, 10**12),
    "soq": (1, MAX_DAILY_KWH),
    "offtake": (0, MAX_DAILY_KWH),
    "product_class": (1, 4),
    "days": (1, 731),
}


def price(question: Question, regime: str | None = None) -> Answer:
    """Under a regime's defaults, or else under the rule set in force on the day."""
    book, question = tariff_book(), replace(question, zone=question.zone.strip().upper())
    if question.zone not in book.networks:
        zones = ", ".join(sorted(book.networks))
        raise Refusal(f"There is no exit zone {question.zone!r}. Use one of {zones}.", code="unknown", field="zone")
    for name, (least, most) in LIMITS.items():
        value = getattr(question, name)
        if value is not None and not least <= value <= most:
            field = name.removeprefix("product_")
            raise Refusal(f"{field} must be from {least:,} to {most:,}, not {value:,}.", code="invalid", field=field)
    return calculate(question, Rules.of(regime_named(regime)) if regime else rule_book().on(question.day), book)


def regime_named(text: str) -> str:
    for name in REGIMES:
        if name.casefold() == text.strip().casefold():
            return name
    raise Refusal(f"There is no regime {text!r}. Use one of {', '.join(REGIMES)}.", code="unknown", field="regime")
