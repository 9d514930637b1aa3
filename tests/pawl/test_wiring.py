"""What the developers' page says of how Pawl is wired is so, and its examples work."""

import ast
import inspect
import re
import sys
from decimal import Decimal
from importlib import import_module
from pkgutil import resolve_name

import pytest
from django.dispatch import Signal

from common.services import schedule
from pawl import daily
from ratchets.models import Ratchet
from register import signals as register_signals
from reporting.services.reports import reports
from tests.compatibility.interface import APPS, ROOT, called_by, modules, name_of
from tests.market import LATER, MPRN, bill, load, meter, register

PAGE = (ROOT / "docs" / "developers.md").read_text()
SOURCES = {name: path.read_text() for name, path in modules().items() if name != "pawl.retired"}
DOTTED = rf"`((?:{'|'.join(APPS)})(?:\.\w+)+)`"


def rows_under(heading):
    section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `")]


def test_every_name_and_file_on_the_page_exists():
    for name in re.findall(DOTTED, PAGE):
        assert resolve_name(name) is not None
    paths = re.findall(rf"`((?:{'|'.join(APPS)}|tests|templates)/[\w/.]*)`", PAGE)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []


def test_the_page_lists_every_signal_with_its_receivers_in_order():
    listed = {signal.strip(" `"): re.findall(DOTTED, receivers) for signal, _, receivers in rows_under("Signals")}

    assert listed == {
        f"{module}.{name}": [name_of(function) for function in called_by(value)]
        for module in SOURCES
        if module.endswith(".signals")
        for name, value in vars(import_module(module)).items()
        if isinstance(value, Signal)
    }


def test_signals_and_receivers_are_only_in_the_files_named_for_them():
    assert {name.partition(".")[2] for name, text in SOURCES.items() if "Signal()" in text} == {"signals"}
    assert {name.partition(".")[2] for name, text in SOURCES.items() if "@receiver" in text} == {"receivers"}


def test_a_change_of_registration_reaches_settlement_before_the_replay(monkeypatch):
    sent = []
    for name in ("registrations_changed", "charges_changed"):
        monkeypatch.setattr(getattr(register_signals, name), "send", lambda sender, since, name=name: sent.append(name))

    register_signals.announce_registrations({"1000000001": None})

    assert sent == ["registrations_changed", "charges_changed"]


def test_the_page_lists_every_lock():
    taken = {
        name for text in SOURCES.values() for name in re.findall(r'(?:\block\(f?|^LOCK = )"([a-z -]+)', text, re.M)
    }

    assert {row[0].strip(" `") for row in rows_under("Locks")} == taken


def test_the_days_steps_are_done_in_the_order_of_their_list():
    assert schedule.steps() == list(daily.STEPS), "Give each step its own name, and keep the numbers in order."


def test_each_package_that_registers_things_imports_all_its_modules():
    for name in SOURCES:
        package, _, module = name.rpartition(".")
        if package == "common.resources":  # The parts of a resource, which register nothing.
            continue
        if re.fullmatch(r"\w+\.(admin|models|resources)(\.\w+)?|.*\.reports\.sheets", package):
            imports = [node for node in ast.parse(SOURCES[package]).body if isinstance(node, ast.ImportFrom)]
            named = {f"{node.module}.{one.name}" for node in imports for one in node.names}
            assert name in named | {node.module for node in imports}, f"Import {module} in {package}'s __init__.py."


@pytest.mark.django_db
def test_a_quantity_reaches_an_invoice_by_the_pages_steps_in_order():
    named = map(resolve_name, re.findall(rf"^\| \d+ \| {DOTTED}", PAGE, re.M))
    steps = [inspect.unwrap(one).__code__ for one in named if inspect.isfunction(one)]
    called = []
    register()

    before = sys.getprofile()
    sys.setprofile(lambda frame, event, _: event == "call" and called.append(frame.f_code))
    try:
        load("quantities", f"mprn,gas_day,kwh\n{MPRN},2025-12-20,150000\n")
        bill("2026-01", only="capacity")
    finally:
        sys.setprofile(before)

    assert steps and [code for code in dict.fromkeys(called) if code in steps] == steps


@pytest.mark.django_db
def test_the_pages_report_works(monkeypatch):
    monkeypatch.setattr(reports, "REPORTS", dict(reports.REPORTS))
    exec(re.search(r"## Add a report.*?```python\n(.*?)```", PAGE, re.S)[1], {})

    register()
    meter("2025-12-20", 150_000)

    sheet = reports.REPORTS["ratchets-by-network"].run(reports.Filters(LATER, shipper="AAA"))

    assert list(sheet.rows) == [("EE", 1, Decimal(Ratchet.objects.get().amount_pence) / 100)]
