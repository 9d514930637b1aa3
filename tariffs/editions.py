"""Fits an edition of the Charge Calculator among the stored tariffs. Two are published for each charging year."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import polars as pl

from common.periods import Period
from common.services.loading import LoadResult
from tariffs.rules.book import Entry, TariffBook
from tariffs.rules.changes import in_force, key_of, same_rates
from tariffs.rules.rates import Formula
from tariffs.services import networks_by_zone

_PARTS = ("pence", "exponent", "minimum")


def fitted(frame: pl.DataFrame, old: Sequence[Entry], intake: LoadResult) -> pl.DataFrame:
    """An edition speaks only of its own days. Rates already in force are left alone, and none is cut short."""
    book, stored = TariffBook(old, networks_by_zone()), {key_of(entry): entry for entry in old}
    rows = []
    for row in frame.iter_rows(named=True):
        entry = _entry(row)
        days = {entry.period.start, *book.changes(entry.network, entry.period)}
        if all(found and same_rates(found, entry.formula) for day in days for found in in_force(book, entry, day)):
            intake.load.unchanged += 1
            continue
        rows.append(row)
        if (longer := stored.get(key_of(entry))) and longer.period.end > entry.period.end:
            rest = replace(longer, period=Period(entry.period.end, longer.period.end))
            if key_of(rest) not in stored:
                parts = {
                    name: None if (part := getattr(rest.formula, name)) is None else f"{part:f}" for name in _PARTS
                }
                rows.append(row | parts | {"effective_from": rest.period.start, "effective_to": rest.period.last})
    return pl.DataFrame(rows, frame.schema)


def _entry(row: dict[str, Any]) -> Entry:
    pence, exponent, minimum = (None if row[name] is None else Decimal(row[name]) for name in _PARTS)
    formula = Formula(pence or Decimal(0), exponent, minimum)
    period = Period.inclusive(row["effective_from"], row["effective_to"])
    scope = (row["exit_zone"] or "", row["band"] or "", row["monthly_read"])
    return Entry(period, row["network"], row["code"], formula, *scope)
