"""Sites for the pure rules, with the published tariffs and no database."""

import csv
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path

from common.periods import Period
from ratchets.rules.replay.facts import Revision, Site
from ratchets.rules.replay.regimes import RuleBook, Rules
from ratchets.rules.replay.replaying import replay
from register.rules.registration import RegisterChange, resolve
from tariffs.rules.book import Entry, TariffBook
from tariffs.rules.rates import Formula

ROOT = Path(__file__).parent.parent
FIRST = RegisterChange(date(2025, 4, 1), "AAA", "EA1", 2, 20_000_000, 100_000, 15_000)


def day(text):
    return date.fromisoformat(text)


def span(first, last):
    return Period.inclusive(day(first), day(last))


@cache
def book():
    def rows(path):
        return list(csv.DictReader((ROOT / path).read_text().splitlines()))

    entries = [
        Entry(
            span(row["effective_from"], row["effective_to"]),
            row["network"],
            row["code"],
            Formula(*(Decimal(row[name]) if row[name] else None for name in ("pence", "exponent", "minimum"))),
            row["exit_zone"],
            row["band"],
            {"yes": True, "no": False, "": None}[row["monthly_read"]],
        )
        for row in rows("tariffs/data/tariffs.csv")
    ]
    return TariffBook(entries, {row["exit_zone"]: row["network"] for row in rows("register/data/exit-zones.csv")})


def changed(on, **values):
    return RegisterChange(day(on), **values)


def booked(on, soq, shq=None):
    return Revision(f"R{on}", day(on), soq, shq, day(on))


def replayed(regime, actuals=None, *facts, first=None, **parameters):
    """The published example's site, with these quantities, and these changes and revisions."""
    changes = [FIRST._replace(**first or {}), *(fact for fact in facts if isinstance(fact, RegisterChange))]
    site = Site(
        resolve(changes),
        [fact for fact in facts if isinstance(fact, Revision)],
        {day(text): kwh for text, kwh in (actuals or {}).items()},
    )
    return replay(site, RuleBook.always(Rules.of(regime, **parameters)), book(), date(2027, 4, 1))


def pence(found):
    """Each event's charges by code."""
    return [{charge.code: charge.amount_pence for charge in event.charges} for event in found.events]
