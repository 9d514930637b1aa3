"""What `pawl import` and `pawl export` share."""

from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError
from import_export.command_utils import get_format_class, get_resource_class
from import_export.formats.base_formats import Format
from import_export.resources import ModelResource, Resource

from common.errors import Refusal
from common.resources import RESOURCES, FactResource

RESOURCE_HELP = (
    "A resource, such as register.resources.ShipperResource; its model, register.Shipper; or its kind, shippers."
)


def find_resource(name: str, *, to_export: bool = False) -> type[Resource]:
    """For a model's label, the library makes a resource of the model's fields. It is fit only for an export."""
    if name in RESOURCES:
        return RESOURCES[name]
    try:
        found: Any = get_resource_class(name)
    except (CommandError, TypeError, ValueError):  # The last two for a name that starts with a dot.
        found = None
    if not (isinstance(found, type) and issubclass(found, Resource)) or found in (
        FactResource,
        ModelResource,
        Resource,
    ):
        raise Refusal(f"There is no resource, model or kind called {name!r}. {list_resources()}", code="unknown")
    if found.__module__.startswith("import_export.") and not to_export:
        return next((one for one in RESOURCES.values() if one.kind.model is vars(found)["Meta"].model), found)
    return found


def list_resources() -> str:
    paths = {kind: f"{one.__module__.partition('.')[0]}.resources.{one.__name__}" for kind, one in RESOURCES.items()}
    return "Pawl's own are:\n" + "\n".join(f"  {kind:<20}{path}" for kind, path in sorted(paths.items()))


def find_format(name: str, encoding: str | None) -> Format:
    try:
        found = get_format_class(name, None, encoding)
    except (CommandError, TypeError, ValueError):
        found = None
    if not isinstance(found, Format):
        raise Refusal(f"There is no format {name!r}. Use CSV, TSV, XLSX, JSON or YAML.", code="unknown")
    return found


def check_encoding(name: str | None) -> None:
    try:
        "".encode(name or "utf-8")
    except LookupError:
        raise Refusal(f"There is no encoding {name!r}. Use one such as utf-8 or cp1252.", code="unknown") from None


def reword(parser: ArgumentParser, **helps: str) -> None:
    """The library's help for these arguments is not true of Pawl. argparse has no public way to find an argument."""
    for action in parser._actions:
        action.help = helps.get(action.dest, action.help)
