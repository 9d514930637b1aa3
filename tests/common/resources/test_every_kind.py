"""Each kind of file has a resource, and what that exports loads back unchanged."""

import ast
import inspect
from datetime import date, timedelta
from decimal import Decimal
from importlib import import_module

import pytest
import tablib
from import_export import admin, fields, forms, mixins, resources, results
from import_export.formats import base_formats

from common.resources import RESOURCES
from common.services.loading import KINDS, load_file
from settlement.models.profiles import Profile
from settlement.resources import DemandModelResource
from tests import market
from tests.compatibility.interface import modules
from tests.market import MPRN

YEAR = [date(2025, 10, 1) + timedelta(days) for days in range(365)]
MODEL = [
    {"ldz": "EA", "euc": "01BND", "gas_day": day, "snd": 7 + place**2 % 97, "wsens": f"-0.{place:03}7"}
    for place, day in enumerate(YEAR)
]
# With what `pawl init` leaves, some rows of every kind.
FILES = {
    "shippers": [{"code": "CCC", "name": '=1+1 "Gaz" é', "address": "-1 Road\nTown", "vat_number": "'=007"}],
    "capacity-revisions": [{"reference": "R1", "mprn": MPRN, "requested_on": "2025-11-03", "soq": 120_000}],
    "quantities": [{"mprn": MPRN, "gas_day": "2025-12-20", "kwh": 150_000, "estimated": True}],
    "rule-sets": [{"effective_from": "2026-04-01", "regime": "0619B", "incentive": "150%"}],
    "load-factors": [{"gas_year": 2025, "ldz": "EA", "euc": "01BND", "load_factor": "0.325"}],
    "ldz-days": [{"ldz": "EA", "gas_day": f"2025-12-0{day}", "cv": "39.125", "cwv": "-1.5"} for day in (1, 2)],
    "demand-models": MODEL,
    "profiles": [{"ldz": "EA", "euc": "03B", "gas_day": "2025-12-01", "alp": "1.234", "daf": "-0.000000001"}],
    "uig-weights": [{"effective_from": "2025-10-01", "class": 4, "euc_band": 1, "weight": "1.125"}],
    "meters": [{"mprn": MPRN, "effective_from": "2025-04-01", "serial": "007", "dials": 6, "units": "m3"}],
    "reads": [{"mprn": MPRN, "read_date": f"2025-12-0{day}", "index": 5_000 * day} for day in (1, 2)],
    "nominations": [{"mprn": MPRN, "gas_day": "2025-12-21", "kwh": 90_000}],
    "prices": [{"gas_day": "2025-12-01", "sap": "2.750"}],
    "measurement-errors": [
        {"reference": "E1", "ldz": "EA", "effective_from": "2025-12-01", "effective_to": "2025-12-02", "kwh": -500}
        | {"shipper": "AAA"}
    ],
    "payments": [{"reference": "BACS 1", "invoice": "PAWL-000001", "paid_on": "2026-12-02", "amount": "1250.50"}],
}


@pytest.mark.parametrize("name", KINDS)
def test_a_kind_has_a_resource_whose_fields_are_its_columns(name):
    resource, kind = RESOURCES[name], KINDS[name]
    package = import_module(f"{resource.__module__.partition('.')[0]}.resources")
    assert getattr(package, resource.__name__) is resource
    assert issubclass(resource, resources.ModelResource)
    assert (resource.kind, resource.Meta.model) == (kind, kind.model)
    assert resource().get_export_headers() == list(resource.fields) == [column.name for column in kind.layout.columns]
    assert resource().get_import_id_fields() == kind.layout.key


@pytest.mark.parametrize(
    "route", ["csv", *(pytest.param(one, marks=pytest.mark.slow) for one in ("dataset", "json", "xlsx"))]
)
def test_every_export_loads_back_and_changes_nothing(db, tmp_path, route):
    market.register()
    market.bill("2025-04")
    for name, rows in FILES.items():
        market.load(name, rows)
    for name, resource in RESOURCES.items():
        dataset = resource().export()
        assert dataset.height, f"Add some {name} to FILES."
        if route != "dataset":
            content = dataset.export(route)
            (path := tmp_path / "file").write_bytes(content if route == "xlsx" else content.encode())
            load = load_file(KINDS[name], path).load
            assert (load.added, load.changed, load.unchanged) == (0, 0, dataset.height), name
            if name == "shippers" and route != "csv":
                continue  # Nothing but text, which is taken to come from a CSV: "'=007" would lose its apostrophe.
            dataset = tablib.Dataset().load(content, route)
        result = resource().import_data(dataset, raise_errors=True)
        assert (result.totals["skip"], result.load_result.load.unchanged) == (dataset.height, dataset.height), name


def test_only_a_year_that_a_model_gives_is_exported_as_one(db):
    for euc in ("01BND", "02BND", "03B"):
        market.load("demand-models", [row | {"euc": euc} for row in MODEL])
    market.load("profiles", [{"ldz": "EA", "euc": "02BND", "gas_day": YEAR[0], "alp": 9, "daf": 0}])
    Profile.objects.filter(euc="03B", gas_day=YEAR[0]).delete()
    dataset = DemandModelResource().export()
    assert (set(dataset["euc"]), dataset.height) == ({"01BND"}, 365)
    assert round(sum(dataset["snd"]) / 365) == Decimal(1_000_000)
    assert DemandModelResource().export(list(Profile.objects.order_by("-pk")))[:] == dataset[:]


def test_nothing_private_to_the_library_is_used():
    library = (admin, fields, forms, mixins, resources, results, base_formats)
    owners = [*library, *(one for module in library for _, one in inspect.getmembers(module, inspect.isclass))]
    owners = [one for one in owners if getattr(one, "__module__", one.__name__).startswith("import_export")]
    private = {name for one in owners for name in vars(one) if name.startswith("_") and not name.endswith("__")}
    assert {"_sign_import_file_name", "_meta"} <= private
    used = []
    for name, path in modules().items():
        source = path.read_text()
        if "import_export" not in source and "FactResource" not in source and "FactAdmin" not in source:
            continue
        for node in ast.walk(ast.parse(source)):
            written = ast.unparse(node) if isinstance(node, ast.Attribute | ast.alias) else getattr(node, "name", "")
            owner, _, last = (written or "").rpartition(".")
            is_djangos = last == "_meta" and not owner.lower().endswith(("self", "cls", "resource"))
            if last in private and not is_djangos:
                used.append(f"{name}: {written}")
    assert used == []
