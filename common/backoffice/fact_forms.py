"""A form for one row of a kind's file. It only gathers text: the intake judges it, as it would a file."""

from decimal import Decimal
from typing import Any

from django import forms
from django.db import models
from django.utils.text import capfirst

from common.backoffice.actions import StepForm
from common.intake import Column, cells
from common.models import Fact
from common.services.rows import Rows
from common.services.versions import label_of

REASON_HELP = "Kept in the history, with your name."
MOST_OPTIONS = 500


class ReasonForm(StepForm):
    reason = forms.CharField(max_length=500, help_text=REASON_HELP)


class RowForm(StepForm):
    def __init__(self, *args: Any, admin: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        rows: Rows = admin.rows
        editable = admin.editable_columns(self.request, self.obj)
        for column in rows.columns if self.obj else rows.kind.layout.columns:
            self.fields[column.name] = field = _field(column, rows.fields.get(column.name))
            if column.name not in editable:
                field.disabled, field.required = True, False
        self.fields["reason"] = forms.CharField(max_length=500, required=bool(self.obj), help_text=REASON_HELP)
        if self.obj:
            self.initial.update({name: _text(value) for name, value in rows.of(self.obj).items()})


def _field(column: Column, stored: models.Field[Any, Any] | None) -> forms.Field:
    widget: forms.Widget = forms.TextInput({"autocomplete": "off"})
    if options := _options(column, stored):
        widget = forms.Select(choices=[("", ""), *options])
    elif isinstance(column.cell, cells.Day):
        widget = forms.DateInput({"type": "date"})
    elif isinstance(stored, models.TextField):
        widget = forms.Textarea({"rows": 3})
    return forms.CharField(
        label=label_of(stored) if stored else capfirst(column.name.replace("_", " ")),
        required=column.required and not column.blank,
        help_text=column.help,
        widget=widget,
    )


def _options(column: Column, stored: models.Field[Any, Any] | None) -> list[tuple[str, str]]:
    if isinstance(column.cell, cells.YesNo):
        return [("yes", "Yes"), ("no", "No")]
    if isinstance(column.cell, cells.Choice):
        labels = {str(value): str(label) for value, label in stored.flatchoices} if stored else {}
        return [(choice, labels.get(choice, choice)) for choice in column.cell.choices]
    related = stored.related_model if stored else None
    if isinstance(column.cell, cells.Code) and isinstance(related, type) and issubclass(related, Fact):
        found = list(related._default_manager.all()[: MOST_OPTIONS + 1])
        return [(str(one.pk), str(one)) for one in found] if len(found) <= MOST_OPTIONS else []
    return []


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else format(value, "f" if isinstance(value, Decimal) else "")
