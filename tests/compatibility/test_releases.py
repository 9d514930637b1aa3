"""A program written against any release still works. `interface.py` says how a release's record is made."""

import gzip
import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest
from django.apps import apps

from common.services import schedule
from tests.compatibility import interface

RECORDS = sorted((Path(__file__).parent / "releases").glob("*.json.gz"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
GATHERING = ("VAR_POSITIONAL", "VAR_KEYWORD")


@pytest.fixture(scope="module", params=RECORDS, ids=lambda path: path.name.split(".")[0])
def release(request):
    interface.routes()  # Loads the screens.
    return json.loads(gzip.decompress(request.param.read_bytes()))


def takes_every_call(now, then):
    """Whether each call that fitted the old arguments fits the new ones, and means the same."""
    by_position = [name for name, kind, _ in now if kind in BY_POSITION]
    by_name = {name for name, kind, _ in now if kind in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")}
    were_by_position = [name for name, kind, _ in then if kind in BY_POSITION]
    return (
        by_position[: len(were_by_position)] == were_by_position
        and {name for name, kind, _ in then if kind in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")} <= by_name
        and {kind for _, kind, _ in then if kind in GATHERING} <= {kind for _, kind, _ in now}
        and {name for name, kind, needed in now if needed and kind not in GATHERING}
        <= {name for name, _, needed in then if needed}
    )


def breaks(owner, members, path):
    for name, then in members.items():
        if not hasattr(owner, name):
            yield f"{path}.{name} is gone"
            continue
        value = getattr(owner, name)
        if then.get("arguments") is not None and not takes_every_call(interface.arguments(value), then["arguments"]):
            yield f"{path}.{name} takes other arguments"
        yield from breaks(value, then.get("members", {}), f"{path}.{name}")


def released(mprn, day=None, *, as_of=None): ...


@pytest.mark.parametrize(
    ("function", "fits"),
    [
        (lambda mprn, day=None, as_of=None, user=None: None, True),
        (lambda site, day=None, *, as_of=None: None, False),
        (lambda mprn, as_of=None, day=None: None, False),
        (lambda mprn, day, *, as_of=None: None, False),
        (lambda mprn, day=None: None, False),
        (lambda mprn, day=None, *, as_of=None, user: None, False),
    ],
)
def test_a_change_of_arguments_is_told_from_an_addition(function, fits):
    assert takes_every_call(interface.arguments(function), interface.arguments(released)) == fits


def test_every_name_is_there_and_takes_the_same_arguments(release):
    found = [one for path, names in release["names"].items() for one in breaks(import_module(path), names, path)]

    assert found == []


def test_a_star_import_gives_every_name(release):
    for path, names in release["names"].items():
        if "-" not in path and "__all__" not in vars(import_module(path)):
            exec(f"from {path} import *", found := {})
            assert set(names) - set(found) == set(), path


def test_every_manager_has_its_methods(release):
    for label, names in release["manager methods"].items():
        assert [name for name in names if not hasattr(apps.get_model(label).objects, name)] == [], label


def test_every_command_has_its_flags(release):
    now = interface.commands()

    for name, flags in release["commands"].items():
        assert set(flags) <= set(now[name]), name


def test_every_route_has_its_address_and_name(release):
    # The pattern of an app's index is made from the names of the apps, in no fixed order.
    promised = {route for route in release["routes"] if not route.endswith("admin:app_list")}

    assert promised - set(interface.routes()) == set()


def test_every_column_job_and_report_is_registered(release):
    now = interface.registries()

    for registry, names in release["registries"].items():
        assert set(names) - set(now[registry]) == set(), registry


def test_the_days_steps_are_in_the_same_order(release):
    assert [step.name for step in schedule.steps() if step.name in release["daily steps"]] == release["daily steps"]


def test_receivers_installers_and_sections_are_called_once_and_in_the_same_order(release):
    for path, names in release["sequences"].items():
        then = [one for one in map(resolve_name, names) if one.__module__ != "pawl.retired"]
        assert [one for one in interface.called_by(resolve_name(path)) if one in then] == then, path
