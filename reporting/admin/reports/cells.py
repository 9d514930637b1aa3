"""A report's values and column names, as people read them."""

import re
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils import timezone

from common.text import show_day, show_pounds
from reporting.services.reports.results import Kind, Show, Table

NOTHING = "–"
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(
        ("amount", "net", "vat", "gross", "balance", "debit", "credit", "outstanding", "withheld"), "pounds"
    ),
    **dict.fromkeys(("year", "id", "line", "index"), "text"),
    **dict.fromkeys(("invoice", "amends"), "invoice"),
    "mprn": "mprn",
    "month": "month",
    "percent": "percent",
}
"""By the last word of a column's name."""
_WORDS = {
    "kwh": "kWh",
    **{
        word: word.upper()
        for word in ["mprn", "soq", "shq", "aq", "euc", "ldz", "dm", "ndm", "uig", "vat", "pmsoq", "crc"]
    },
}


def show_of(table: Table, column: str) -> Show:
    """What the report asks for, with whatever it leaves blank taken from the column's name."""
    given = table.shown.get(column, Show())
    words = " ".join(_WORDS.get(word, word) for word in column.split("_"))
    heading = given.heading or (words if words.startswith("kWh") else words[:1].upper() + words[1:])
    return Show(heading, given.kind or _KINDS.get(column.rpartition("_")[2], ""), given.tones, given.url, given.hidden)


def is_number(value: Any) -> bool:
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def in_words(value: Any, kind: Kind = "") -> str:
    if value is None or value == "":
        return NOTHING
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, datetime):
        moment = timezone.localtime(value) if timezone.is_aware(value) else value
        return f"{show_day(moment)}, {moment:%H:%M}"
    if kind == "month" and re.fullmatch(r"\d{4}-\d\d(-01)?", str(value)):
        return f"{date.fromisoformat(f'{str(value)[:7]}-01'):%b %Y}"
    if isinstance(value, date):
        return show_day(value)
    if not is_number(value) or kind == "text":
        return str(value)
    if kind in ("pounds", "change"):
        return ("+" if kind == "change" and value > 0 else "") + show_pounds(round(value * 100))
    return f"{'−' if value < 0 else ''}{abs(Decimal(value)):,f}{'%' if kind == 'percent' else ''}"
