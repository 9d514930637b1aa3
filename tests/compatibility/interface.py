"""Describes all that a program can rely on. In a release's checkout, this writes that release's record:

python -m tests.compatibility.interface tests/compatibility/releases/COMMIT.json.gz
"""

import ast
import gzip
import inspect
import json
import os
import sys
from importlib import import_module
from pathlib import Path

from django.dispatch import Signal

ROOT = Path(__file__).parents[2]
APPS = ("common", "register", "tariffs", "settlement", "ratchets", "billing", "reporting", "pawl")


def modules():
    """The path of each source file, by the name of its module."""
    paths = sorted(path for app in APPS for path in (ROOT / app).rglob("*.py") if "migrations" not in path.parts)
    return {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}


def name_of(function):
    return f"{function.__module__}.{function.__qualname__}"


def arguments(function):
    """Each as its name, its kind and whether it must be given. None for what is not a function or a class."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[one.name, one.kind.name, one.default is one.empty] for one in found]


def _public_names(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            named = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            named = [one.id for target in targets for one in ast.walk(target) if isinstance(one, ast.Name)]
        else:
            continue
        yield from ((name, node) for name in named if not name.startswith("_"))


def _members(owner, body):
    found = {}
    for name, node in _public_names(body):
        if not hasattr(owner, name):  # A metaclass took it, as a form's does with its fields.
            continue
        value = getattr(owner, name)
        is_code = isinstance(node, ast.FunctionDef | ast.ClassDef) and callable(value)
        found[name] = {"arguments": arguments(value)} if is_code else {}
        if isinstance(node, ast.ClassDef):
            found[name]["members"] = _members(value, node.body)
    return found


def names():
    found = {}
    for name, path in modules().items():
        module = import_module(name)
        exported = {name: {} for name in vars(module).get("__all__", ())}
        found[name] = exported | _members(module, ast.parse(path.read_text()).body)
    return found


def manager_methods():
    """Django copies these from a model's queryset."""
    from django.apps import apps
    from django.db.models import Manager

    found = {
        model._meta.label: sorted(name for name in set(dir(type(model._default_manager))) - set(dir(Manager)))
        for model in apps.get_models()
        if model._meta.app_label in APPS
    }
    return {label: public for label, own in found.items() if (public := [name for name in own if name[0] != "_"])}


def commands():
    from django.core.management import get_commands, load_command_class

    found = {}
    for name, app in sorted(get_commands().items()):
        actions = load_command_class(app, name).create_parser("pawl", name)._actions if app == "pawl" else ()
        found[name] = sorted(flag for action in actions for flag in action.option_strings or [action.dest])
    return found


def routes(patterns=None, prefix="", namespace=""):
    from django.urls import URLResolver, get_resolver

    found = []
    for one in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(one, URLResolver):
            inner = f"{namespace}{one.namespace}:" if one.namespace else namespace
            found += routes(one.url_patterns, f"{prefix}{one.pattern}", inner)
        else:
            found.append(f"/{prefix}{one.pattern} {namespace}{one.name}")
    return found


def registries():
    from common.services import jobs, loading
    from reporting.services.reports import reports, stored

    return {
        "kinds of file": sorted(
            f"{name} {column.name}" for name, kind in loading.KINDS.items() for column in kind.layout.columns
        ),
        "kinds of job": sorted(jobs.KINDS),
        "reports": sorted(f"{name} {one}" for name, report in reports.REPORTS.items() for one in ("", *report.filters)),
        "long reports": sorted(stored.LONG_REPORTS),
    }


def called_by(caller):
    """The functions that a signal, a slot on a page or a list of entries calls, in order."""
    if isinstance(caller, Signal):
        return [entry[1]() for entry in caller.receivers]
    entries = sorted(getattr(caller, "entries", caller), key=lambda entry: getattr(entry, "order", 0))
    return [getattr(entry, "function", entry) for entry in entries]


def sequences(public):
    from common.backoffice.registry import Slot

    values = {(module, name): getattr(import_module(module), name) for module, own in public.items() for name in own}
    return {
        f"{module}.{name}": [name_of(function) for function in called_by(value)]
        for (module, name), value in values.items()
        if isinstance(value, Signal | Slot) or name in ("PANELS", "FINDERS", "BANNERS", "INSTALLERS")
    }


def describe():
    from common.services import schedule

    all_routes = routes()  # Loads the screens, in the order that a server does.
    public = names()
    return {
        "names": public,
        "manager methods": manager_methods(),
        "commands": commands(),
        "routes": all_routes,
        "registries": registries(),
        "daily steps": [step.name for step in schedule.steps()],
        "sequences": sequences(public),
    }


if __name__ == "__main__":
    from pawl.cli import set_up_without_screens

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    set_up_without_screens()
    Path(sys.argv[1]).write_bytes(gzip.compress(json.dumps(describe(), indent=0).encode(), mtime=0))
