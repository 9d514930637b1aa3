"""A fact's history as people read it: who changed what, when and why."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import models

from common.models import Fact, Load
from common.text import show_day, show_number

STEPS = {"+": "Added", "~": "Corrected", "-": "Voided"}


class Difference(NamedTuple):
    label: str
    before: str
    after: str


@dataclass(frozen=True)
class Version:
    step: str
    at: datetime
    author: str
    reason: str
    load_id: int | None
    differences: list[Difference]

    @property
    def load(self) -> Load | None:
        """Enough of it for a link."""
        return Load(pk=self.load_id) if self.load_id else None


def label_of(field: models.Field[Any, Any]) -> str:
    name = str(field.verbose_name)
    return name if name.startswith("kWh") else name[:1].upper() + name[1:]


def show_value(field: models.Field[Any, Any], value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, date):
        return show_day(value)
    if isinstance(value, Decimal) and value.as_tuple().exponent == -2:
        return f"{value:,}"  # Pounds keep their pence.
    if isinstance(value, int | Decimal) and not field.name.endswith("year"):
        return show_number(value)
    return str(dict(field.flatchoices).get(value, value))


def versions(model: type[Fact], pk: object) -> list[Version]:
    """The latest first. A voided fact still has them."""
    records = model.history.filter(**{model._meta.pk.name: pk}).select_related("history_user")
    found: list[Version] = []
    before = None
    for record in records.order_by("history_id"):
        step, voided = STEPS[record.history_type], record.history_type == "-"
        changes = _differences(model, record, None) if voided else _differences(model, before, record)
        author, reason = str(record.history_user or ""), record.history_change_reason or ""
        found.append(
            Version(
                step,
                record.history_date,
                author,
                reason,
                record.load_id if not voided or _is_void(record) else None,
                changes,
            )
        )
        before = None if voided else record
    return found[::-1] or _from_its_load(model, pk)


def _is_void(record: Any) -> bool:
    """A row that went with something else, or before voids were loads, still names the load that brought it."""
    return Load.objects.filter(pk=record.load_id, voided__gt=0).exists()


def _from_its_load(model: type[Fact], pk: object) -> list[Version]:
    """A row of a numerous table has no history until it changes."""
    fact = model._default_manager.filter(pk=pk).first()
    load = Load.objects.filter(pk=fact.load_id).first() if fact and fact.load_id else None
    if load is None:
        return []
    changes = _differences(model, None, fact)
    return [Version(STEPS["+"], load.at, str(load.user or ""), load.reason or load.source, load.pk, changes)]


def _differences(model: type[Fact], before: object, after: object) -> list[Difference]:
    found = (
        Difference(
            label_of(field),
            *(show_value(field, getattr(side, field.attname, None)) for side in (before, after)),
        )
        for field in model._meta.concrete_fields
        if field.name not in ("id", "load")
    )
    return [difference for difference in found if difference.before != difference.after]
