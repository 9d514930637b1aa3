"""Fields and serializers that keep numbers exact, and refuse what they do not understand."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.http import QueryDict
from django.urls import reverse
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ErrorDetail

from common.calendar import YEARS
from common.intake.faults import shown
from common.money import pounds
from common.periods import DAY, FOREVER

MPRN_PATTERN = "^[0-9]{6,10}$"
NOT_A_DAY = f"Give a date as YYYY-MM-DD, from {YEARS[0]} to {YEARS[-1]}."
_JSON_TYPES: dict[type, tuple[type, str]] = {
    serializers.BooleanField: (bool, "true or false"),
    serializers.IntegerField: (int, "a whole number, without quotes"),
    serializers.CharField: (str, "text, in quotes"),
}


def read_day(text: object) -> date | None:
    """None for what is not a date in the calendar."""
    if not isinstance(text, str) or not re.fullmatch("[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        return None
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return day if day.year in YEARS else None


class Input(serializers.Serializer):
    """A body or a query string. A misspelt name is refused, since ignoring it would change what was asked."""

    def to_internal_value(self, data: Any) -> Any:
        faults = self._faults(data) if isinstance(data, Mapping) else {}
        try:
            values = super().to_internal_value(data)
        except serializers.ValidationError as error:
            raise serializers.ValidationError({**faults, **error.detail, **faults}) from error
        if faults:
            raise serializers.ValidationError(faults)
        return values

    def _faults(self, data: Mapping[str, Any]) -> dict[str, list[ErrorDetail]]:
        faults = {}
        for name, value in data.items():
            if name not in self.fields:
                known = f"Use {', '.join(self.fields)}." if self.fields else "Send none."
                faults[shown(name)] = [ErrorDetail(f"There is no such field. {known}", "unknown_field")]
            elif isinstance(data, QueryDict):
                if len(data.getlist(name)) > 1 and not isinstance(self.fields[name], serializers.ListField):
                    faults[name] = [ErrorDetail("Give this once.", "invalid")]
            elif value is not None:
                for kind, (wanted, words) in _JSON_TYPES.items():
                    if isinstance(self.fields[name], kind) and type(value) is not wanted:
                        faults[name] = [ErrorDetail(f"Give {words}.", "invalid")]
        return faults


@extend_schema_field({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,2})?$", "example": "3003.80"})
class Money(serializers.Field):
    """Whole pence, shown as pounds."""

    def to_representation(self, value: int) -> str:
        return str(pounds(value))

    def to_internal_value(self, data: Any) -> int:
        if not isinstance(data, str) or not re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]{1,2})?", data):
            raise serializers.ValidationError('Give pounds as text, such as "3003.80".')
        return int(Decimal(data).scaleb(2))


@extend_schema_field({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$", "example": "0.0741"})
class Exact(serializers.Field):
    """A Decimal, such as a rate: at least `places` decimals, every significant one, and never an exponent."""

    def __init__(self, places: int = 0, **kwargs: Any) -> None:
        self.places = places
        super().__init__(**kwargs)

    def to_representation(self, value: Decimal | str) -> str:
        whole, _, fraction = f"{Decimal(value):f}".partition(".")
        return f"{whole}.{fraction.rstrip('0').ljust(self.places, '0')}".rstrip(".")


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        if day := read_day(value):
            return day
        raise serializers.ValidationError(NOT_A_DAY)


class LastDay(serializers.DateField):
    """The end of a half-open period, shown as its last day, or as null if it has none."""

    def to_representation(self, value: date) -> str | None:
        return None if value >= FOREVER else (value - DAY).isoformat()


@extend_schema_field({"type": "string", "pattern": "^[0-9]{4}-[0-9]{2}$", "example": "2025-12"})
class Month(serializers.Field):
    def to_representation(self, value: date) -> str:
        return f"{value:%Y-%m}"


class Link(serializers.URLField):
    """The URL of a named route, whose parts are these attributes of the object."""

    def __init__(self, route: str, *parts: str, **kwargs: Any) -> None:
        self.route, self.parts = route, parts
        super().__init__(source="*", **kwargs)

    def to_representation(self, value: Any) -> str:
        path = reverse(self.route, args=[attrgetter(part)(value) for part in self.parts])
        return self.context["request"].build_absolute_uri(path)


class Mprn(serializers.RegexField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(MPRN_PATTERN, error_messages={"invalid": "An MPRN has 6 to 10 digits."}, **kwargs)


class Spanned(serializers.Serializer):
    """Gives anything with a `start` and an `end` its `from` and `to`, which Python cannot spell as attributes."""

    def get_fields(self) -> dict[str, serializers.Field]:
        days = {
            "from": serializers.DateField(source="start"),
            "to": LastDay(source="end", allow_null=True, help_text="The last day, or null if there is none yet."),
        }
        return days | super().get_fields()


@extend_schema_field({"type": "object", "additionalProperties": True})
class Details(serializers.Field):
    """Stored JSON. Its whole pence, such as `net_pence`, go out as pounds, such as `net`, like all other money."""

    def to_representation(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.to_representation(item) for item in value]
        if not isinstance(value, dict):
            return value
        return {
            name.removesuffix("_pence"): (
                str(pounds(item)) if name.endswith("_pence") and isinstance(item, int) else self.to_representation(item)
            )
            for name, item in value.items()
        }


class Switch(serializers.BooleanField):
    """In a query string. It is off unless it is given as `true`."""

    TRUE_VALUES = {"true", True}
    FALSE_VALUES = {"false", False}

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(default=False, error_messages={"invalid": "Use true or false."}, **kwargs)


class DryRun(Input):
    dry_run = Switch(help_text="Answer as if it were done, and change nothing.")
