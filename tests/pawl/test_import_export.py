"""`pawl import` and `pawl export`."""

import io
import json
from importlib import import_module

import openpyxl
import pytest
from django.core.management import CommandError, call_command

from billing.models import Line
from common.models import Installation, Load
from ratchets.models import Ratchet
from register.models import Shipper
from register.resources import ShipperResource
from settlement.models import DailyQuantity
from settlement.models.reads import MeterRead
from tests import installation, market
from tests.market import MPRN, command

SHIPPERS = "register.resources.ShipperResource"
QUANTITIES = "settlement.resources.DailyQuantityResource"


class Shouting(ShipperResource):
    def before_import_row(self, row, **kwargs):
        row["name"] = row["name"].upper()


class Skipping(ShipperResource):
    def skip_row(self, *arguments, **kwargs):
        return True


class Narrow(ShipperResource):
    class Meta:
        fields = ("code", "name")


class RowByRow(ShipperResource):
    def import_row(self, *arguments, **kwargs): ...


@pytest.fixture
def file(db, tmp_path):
    market.register()

    def file(content, name="upload.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


def exported(*arguments):
    out = io.TextIOWrapper(io.BytesIO())
    call_command("export", *arguments, stdout=out)
    return out.buffer.getvalue()


def test_a_file_is_read_by_pawls_rules_and_replayed(file):
    path = file(
        f"Für Oktober\nMPRN;Gas Day;kWh\n{MPRN};01/10/2026;150000\n{MPRN};46297;9\n".encode("cp1252"), "oct.txt"
    )
    assert "2 added, 0 corrected, 0 unchanged (a dry run" in command("import", QUANTITIES, path, "--dry-run")[0]
    assert not DailyQuantity.objects.exists()
    command("import", QUANTITIES, path, "--noinput", "--format", "CSV", "--reason", "Late")
    assert sorted(str(one.gas_day) for one in DailyQuantity.objects.all()) == ["2026-10-01", "2026-10-02"]
    assert (Ratchet.objects.get().kwh, Load.objects.latest("pk").reason) == (150_000, "Late")


def test_faults_are_listed_and_nothing_is_loaded(file):
    path, err = file("code,name,email\nYYY,Why,\nZZZ,Zed,nowhere\n"), io.StringIO()
    with pytest.raises(CommandError, match="Nothing was loaded: 1 fault"):
        call_command("import", SHIPPERS, path, "--noinput", stderr=err)
    assert "row 3, column email, value 'nowhere': This is not an e-mail address" in err.getvalue()
    assert Shipper.objects.count() == 2


@pytest.mark.parametrize("name", [SHIPPERS, "register.Shipper", "register.shipper", "shippers"])
def test_a_models_label_and_a_kinds_name_lead_to_pawls_resource(file, name):
    command("import", name, file("Short code,Name\nzzz,Zed\n"), "--noinput")
    assert Shipper.history.get(code="ZZZ").history_change_reason == "upload.csv"
    assert command("export", "CSV", "shippers")[0].startswith("code,name,address,vat_number,email\r\nAAA,")


@pytest.mark.parametrize("label", ["billing.Line", "ratchets.Ratchet", "register.HistoricalShipper", "auth.User"])
def test_no_other_model_can_be_imported(file, label):
    with pytest.raises(CommandError, match=f"(?s){label} cannot be imported.*{SHIPPERS}"):
        command("import", label, file("id\n1\n"), "--noinput")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["register.Nothing"], "no resource, model or kind called"),
        (["register.models.Shipper"], "no resource, model or kind called"),
        (["common.resources.FactResource"], "no resource, model or kind called"),
        ([".x"], "no resource, model or kind called"),
        ([SHIPPERS, "--format", "doc"], "no format 'doc'"),
        ([SHIPPERS, "--encoding", "runes"], "no encoding 'runes'"),
        ([SHIPPERS, "--encoding", "ascii"], "not in ascii"),
        ([SHIPPERS, "--format", "YAML"], "Nothing was loaded"),
    ],
)
def test_a_wrong_argument_is_named(file, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        command("import", arguments[0], file("code,name\nZZZ,Zéd\n"), "--noinput", *arguments[1:])


@pytest.mark.parametrize(
    ("resource", "content", "arguments", "name"),
    [
        (SHIPPERS, "code;name\nZZZ;Łódź\n".encode("cp1250"), ["--encoding", "cp1250"], "Łódź"),
        (SHIPPERS, "- {code: ZZZ, name: Zed}\n", ["--format", "yaml"], "Zed"),
        (f"{__name__}.Shouting", "code,name\nZZZ,Zéd\n".encode("cp1252"), [], "ZÉD"),
    ],
)
def test_encodings_formats_and_hooks_of_the_library_are_honoured(file, resource, content, arguments, name):
    assert "1 added" in command("import", resource, file(content), "--noinput", *arguments)[0]
    assert Shipper.objects.get(code="ZZZ").name == name


@pytest.mark.parametrize(("answer", "cause"), [("no\n", "cancelled"), ("", "Give --noinput")])
def test_it_asks_before_it_loads(file, monkeypatch, answer, cause):
    path = file("code,name\nZZZ,Zed\n")
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    with pytest.raises(CommandError, match=cause):
        command("import", SHIPPERS, path)
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    assert "1 added" in command("import", SHIPPERS, path)[0]


def test_raise_errors_takes_all_reads_or_none(file):
    market.load("meters", [{"mprn": MPRN, "effective_from": "2025-04-01", "serial": "M", "dials": 6, "units": "m3"}])
    path = file(f"mprn,read_date,index\n{MPRN},2025-12-01,5000\n{MPRN},2025-12-02,smudged\n")
    with pytest.raises(CommandError, match="Nothing was loaded: 1 fault"):
        command("import", "reads", path, "--noinput", "--raise-errors")
    assert not MeterRead.objects.exists()
    assert "1 added, 0 corrected, 0 unchanged, 1 rejected" in command("import", "reads", path, "--noinput")[0]


def test_both_ask_for_an_initialised_database(file):
    Installation.objects.all().delete()
    for arguments in (("import", SHIPPERS, file("code,name\n")), ("export", "CSV", SHIPPERS)):
        with pytest.raises(CommandError, match="Run `pawl init`"):
            command(*arguments)


def test_an_export_keeps_text_as_text_in_each_format(file):
    market.load("shippers", [{"code": "A", "name": "=1+1 é"}])
    assert b"\r\nA,'=1+1 \xe9," in exported("csv", SHIPPERS, "--encoding", "cp1252")
    assert "\r\nA\t'=1+1 é\t" in exported("TSV", SHIPPERS).decode()
    assert json.loads(exported("JSON", SHIPPERS))[0]["name"] == "=1+1 é"
    cell = openpyxl.load_workbook(io.BytesIO(exported("XLSX", SHIPPERS))).active["B2"]
    assert (cell.value, cell.data_type) == ("=1+1 é", "s")
    with pytest.raises(CommandError, match="ascii has no 'é'"):
        exported("CSV", SHIPPERS, "--encoding", "ascii")


def test_any_other_model_is_exported_by_its_fields(file):
    market.bill("2025-04")
    market.load("shippers", [{"code": "A", "name": "-1"}], reason="=1+1")
    assert len(json.loads(exported("JSON", "billing.Line"))) == Line.objects.count() > 0
    assert ",'=1+1," in exported("CSV", "common.Load").decode()
    assert ",-0." in exported("CSV", "tariffs.HistoricalTariff").decode()


def test_the_librarys_own_command_fails_on_a_fault_too(file):
    stock, err = import_module("import_export.management.commands.import").Command(), io.StringIO()
    with pytest.raises(SystemExit, match="1"):
        call_command(stock, SHIPPERS, file("code,name,email\nZZZ,Zed,nowhere\n"), "--noinput", stderr=err)
    assert "Line number: 1 - ValidationError({'email'" in err.getvalue()


def test_standard_input_needs_noinput(file, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("code;name\nZZZ;£\n".encode("cp1252"))))
    with pytest.raises(CommandError, match="Give --noinput"):
        command("import", SHIPPERS, "-")
    command("import", SHIPPERS, "-", "--noinput")
    assert (Shipper.objects.get(code="ZZZ").name, Load.objects.latest("pk").source) == ("£", "Standard input")


@pytest.mark.slow
def test_from_the_shell_an_export_loads_back_and_a_fault_fails(tmp_path):
    pawl, path = installation.Installation(tmp_path), tmp_path / "rates.csv"
    try:
        pawl.run("init")
        path.write_text(pawl.run("export", "CSV", "vat-rates").stdout)
        assert "0 added, 0 corrected" in pawl.run("import", "tariffs.VatRate", path, "--noinput").stdout
        refused = pawl.run("import", SHIPPERS, path, "--noinput", check=False)
        assert (refused.returncode, "load it as vat-rates" in refused.stderr) == (1, True)
    finally:
        pawl.drop()


def test_an_export_by_a_models_label_has_the_models_own_fields(file):
    command("import", SHIPPERS, file("code,name\nCCC,Third\n"), "--noinput")

    by_label, by_kind = (command("export", "CSV", name)[0].splitlines()[0] for name in ("register.Shipper", "shippers"))

    assert by_label.lstrip("\ufeff").split(",") == [field.name for field in Shipper._meta.fields]
    assert "load" not in by_kind


@pytest.mark.parametrize(
    ("resource", "cause"),
    [("Skipping", "skip_row would never"), ("Narrow", "leaves out"), ("RowByRow", "import_row would never")],
)
def test_a_resource_that_would_not_be_obeyed_is_refused(file, resource, cause):
    with pytest.raises(CommandError, match=cause):
        command("import", f"{__name__}.{resource}", file("code,name\nZZZ,Zed\n"), "--noinput")
    assert not Shipper.objects.filter(code="ZZZ").exists()
