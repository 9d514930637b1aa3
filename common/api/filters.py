"""Filters that refuse a value they cannot read. django-filter's own would ignore some, and answer with everything."""

from datetime import date
from typing import Any

import django_filters
from django import forms
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field

from common.api.fields import NOT_A_DAY, read_day
from common.calendar import parse_month
from common.errors import Refusal

Text = django_filters.CharFilter


class _DayField(forms.Field):
    def to_python(self, value: str | None) -> date | None:
        if value and not read_day(value):
            raise forms.ValidationError(NOT_A_DAY, code="invalid")
        return read_day(value)


class _MonthField(forms.Field):
    def to_python(self, value: str | None) -> date | None:
        try:
            return parse_month(value) if value else None
        except Refusal as refusal:
            raise forms.ValidationError("Give a month as YYYY-MM.", code="invalid") from refusal


@extend_schema_field(OpenApiTypes.DATE)
class Day(django_filters.Filter):
    field_class = _DayField


@extend_schema_field({"type": "string", "pattern": "^[0-9]{4}-[0-9]{1,2}$", "example": "2025-12"})
class Month(django_filters.Filter):
    """Compares with the month's 1st."""

    field_class = _MonthField


class OneOf(django_filters.ChoiceFilter):
    def __init__(self, values: Any, **kwargs: Any) -> None:
        message = f"Use one of {', '.join(map(str, values))}."
        choices = [(str(value), str(value)) for value in values]
        super().__init__(choices=choices, error_messages={"invalid_choice": message}, **kwargs)


@extend_schema_field(OpenApiTypes.BOOL)
class Flag(django_filters.TypedChoiceFilter):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(
            choices=[("true", "true"), ("false", "false")],
            coerce="true".__eq__,
            error_messages={"invalid_choice": "Use true or false."},
            **kwargs,
        )


class Filters(django_filters.FilterSet):
    """Naming a date as `dated_by` gives a list its `from` and `to`."""

    dated_by = ""

    @classmethod
    def get_filters(cls) -> dict[str, django_filters.Filter]:
        found = super().get_filters()
        if cls.dated_by:
            found["from"] = Day(cls.dated_by, "gte", help_text=f"The earliest `{cls.dated_by}`.")
            found["to"] = Day(cls.dated_by, "lte", help_text=f"The latest `{cls.dated_by}`.")
        return found

    @property
    def view(self) -> Any:
        return self.request.parser_context["view"]
