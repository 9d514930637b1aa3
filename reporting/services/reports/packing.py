"""JSON that gives back dates, decimals and the parts of a result as they were. Tuples come back as lists."""

import json
from dataclasses import fields
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from reporting.services.reports.results import Figure, Plot, Result, Show, Table

_TAG = "\u001ftype"
"""No column or code can have this name."""
_SHAPES: dict[str, Any] = {shape.__name__: shape for shape in (Figure, Plot, Result, Show, Table)}
_VALUES: dict[str, Any] = {"date": date.fromisoformat, "datetime": datetime.fromisoformat, "Decimal": Decimal}


def pack(value: Any) -> str:
    return json.dumps(value, default=_tagged, separators=(",", ":"))


def unpack(text: str) -> Any:
    return json.loads(text, object_hook=_restored)


def _tagged(value: Any) -> dict[str, Any]:
    name = type(value).__name__
    if name in _VALUES:
        return {_TAG: name, "is": str(value)}
    if name in _SHAPES:
        return {_TAG: name, **{one.name: getattr(value, one.name) for one in fields(value)}}
    raise TypeError(f"A {name} cannot be stored in a report.")


def _restored(found: dict[str, Any]) -> Any:
    name = found.pop(_TAG, None)
    if name is None:
        return found
    return _VALUES[name](found["is"]) if name in _VALUES else _SHAPES[name](**found)
