"""Compares rows that were derived and stored with those that the facts give now."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db import models

from common.text import show_day, show_pounds

Row = Sequence[Any]


class Discrepancy(NamedTuple):
    site: str
    text: str


def discrepancies(
    model: type[models.Model], noun: str, fields: Sequence[str], stored: Iterable[Row], fresh: Iterable[Row]
) -> Iterator[Discrepancy]:
    """A row is an MPRN, a day or reference that tells it from the site's others, and then the values of `fields`.

    `noun` has a place for each of the first two.
    """
    was, due = ({(row[0], row[1]): tuple(row[2:]) for row in rows} for rows in (stored, fresh))
    for key in sorted(key for key in was.keys() | due.keys() if was.get(key) != due.get(key)):
        name = noun.format(key[0], show_day(key[1]) if isinstance(key[1], date) else key[1])
        if key not in was:
            yield Discrepancy(key[0], f"{name} is missing.")
        elif key not in due:
            yield Discrepancy(key[0], f"{name} does not follow from any fact.")
        else:
            values = zip(fields, was[key], due[key], strict=True)
            wrong = [_wrong(model._meta.get_field(field), old, new) for field, old, new in values if old != new]
            yield Discrepancy(key[0], f"{name} is wrong: {'; '.join(wrong)}.")


def _wrong(field: Any, stored: Any, fresh: Any) -> str:
    name = field.verbose_name.removesuffix(" pence")
    if isinstance(field, models.JSONField):
        return f"its {name} is not what the facts give"
    show: Callable[[int], str] = show_pounds if field.name.endswith("_pence") else "{:,}".format
    return f"its {name} is {_shown(stored, show)}, and the facts give {_shown(fresh, show)}"


def _shown(value: Any, show_whole: Callable[[int], str]) -> str:
    if value is None or value == "":
        return "blank"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return show_day(value)
    return show_whole(value) if isinstance(value, int) else str(value)
