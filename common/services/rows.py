"""Stored facts as rows of their kind's file, so that what is exported or shown in a form loads back unchanged."""

import hashlib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from django.db import models

from common.export import Sheet
from common.intake import Column, cells
from common.models import Fact
from common.services.loading import FileKind
from common.text import show_percent


class Rows:
    def __init__(self, kind: FileKind, renamed: Mapping[str, str] | None = None) -> None:
        """`renamed` gives the fields of any columns, in place of what the layout says."""
        self.kind = kind
        stored = {field.db_column: field for field in kind.model._meta.concrete_fields if field.db_column}
        stored |= {field.name: field for field in kind.model._meta.concrete_fields}
        names = {column.name: column.field or column.name for column in kind.layout.columns} | dict(renamed or {})
        self.fields: dict[str, models.Field[Any, Any]] = {
            column: stored[name] for column, name in names.items() if name in stored
        }
        self.columns = [column for column in kind.layout.columns if column.name in self.fields]

    def of(self, fact: Fact) -> dict[str, object]:
        return {
            column.name: cell_value(column, self.fields[column.name].value_from_object(fact)) for column in self.columns
        }

    def version(self, fact: Fact) -> str:
        """Differs whenever the fact does, so a form can tell that it was filled in from an older one."""
        return hashlib.sha256(repr(self.of(fact)).encode()).hexdigest()[:16]

    def sheet(self, facts: models.QuerySet[Any]) -> Sheet:
        def rows() -> Iterator[list[object]]:
            found = facts.prefetch_related(None).values_list(*(field.attname for field in self.fields.values()))
            for values in found.iterator():
                yield [cell_value(column, value) for column, value in zip(self.columns, values, strict=True)]

        return Sheet(self.kind.name, list(self.fields), rows())

    def template(self) -> Sheet:
        return Sheet(self.kind.name, [column.name for column in self.kind.layout.columns], [])


def cell_value(column: Column, value: object) -> object:
    if not isinstance(value, Decimal):
        return value
    # The intake refuses a bare ratio above 1, which might be a percentage.
    return show_percent(value) if isinstance(column.cell, cells.Ratio) else Decimal(f"{value.normalize():f}")
