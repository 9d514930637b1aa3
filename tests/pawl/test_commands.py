import json

import openpyxl
import pytest
from django.core.management import CommandError
from django.db import connection

from billing import guards
from billing.models import Invoice, Line
from register.models import SoqPeriod
from tests.installation import Installation
from tests.market import MPRN, WINTER, bill, command, meter, register, report
from tests.shared_markets import shared_market


@pytest.mark.slow
def test_from_nothing_to_invoices_in_real_processes(tmp_path, request):
    pawl = Installation(tmp_path, PYTHONIOENCODING="ascii")
    request.addfinalizer(pawl.drop)
    early = pawl.run("bill", "2026-01", check=False)
    assert (early.returncode, early.stdout) == (1, "")
    assert "Run `pawl init`" in early.stderr

    pawl.run("init")
    said = pawl.run("load", "shippers", WINTER / "shippers.csv").stdout
    assert said.startswith("shippers: 3 added, 0 corrected, 0 unchanged.\nThis is load ")
    bad = tmp_path / "bad.csv"
    bad.write_text("mprn,gas_day,kwh\n7100000008,2025-12-20,many\n")
    refused = pawl.run("load", "quantities", bad, check=False)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "row 2, column kwh, value 'many'" in refused.stderr
    assert "row 2, column mprn, value '7100000008': This MPRN is not registered" in refused.stderr

    pawl.run("load", "supply-points", WINTER / "supply-points.csv")
    billed = pawl.run("bill", "2026-01", "--as-of", "5/2/2026")
    assert billed.stdout.startswith("2026-01 capacity: issued, 4 invoices, £")
    assert "network EE lack its address, vat_number, bank_details" in billed.stderr

    demo = pawl.run("demo", "--no-serve", check=False)
    assert demo.returncode == 1
    assert "holds other data" in demo.stderr


@shared_market
def billed():
    register()
    meter("2025-12-20", 150_000)
    bill("2026-01")


def test_a_report_says_the_same_in_each_format(billed, tmp_path):
    arguments = ("charges", "--code", "sra", "--shipper", "aaa", "--month", "2026-01", "--mprn", MPRN)
    (row,) = report(*arguments)
    assert [row[name] for name in ("from", "to", "kwh", "rate", "amount")] == [
        "2025-10-01",
        "2025-12-31",
        "50000",
        "0.0925",
        "3482.20",
    ]
    (record,) = json.loads(command("report", *arguments, "--format", "json")[0])
    assert (record["amount"], record["mprn"]) == ("3482.20", MPRN)
    command("report", *arguments, "--output", tmp_path / "charges.xlsx")
    cells = dict(zip(*openpyxl.load_workbook(tmp_path / "charges.xlsx").active.values, strict=True))
    assert (cells["amount"], cells["mprn"]) == (3482.2, MPRN)


@pytest.mark.parametrize(("as_of", "status"), [("2025-12-25", "provisional"), ("2025-12-26", "confirmed")])
def test_a_ratchet_is_provisional_until_it_closes_out(billed, as_of, status):
    (row,) = report("ratchets", "--as-of", as_of)
    assert list(row.values())[:8] == [MPRN, "2025-12-20", "AAA", "150000", "100000", "150000", "0665", status]


def test_a_withdrawn_ratchet_is_reported_only_when_asked_for(billed):
    meter("2025-12-20", 90_000)
    assert report("ratchets") == []
    assert [row["gas_day"] for row in report("ratchets", "--status", "withdrawn")] == ["2025-12-20"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("report", "invoices", "--mprn", MPRN), "has no mprn filter"),
        (("report", "charges", "--shipper", "ZZZ"), "no shipper 'ZZZ'"),
        (("report", "charges", "--output", "/no/such/folder/x.csv"), "cannot be written"),
        (("load", "quantities", "/no/such/file.csv"), "Nothing was loaded"),
        (("bill", "2026-13"), "not a month"),
        (("bill", "2026-02", "2026-01"), "before it starts"),
        (("serve", "--port", "70000"), "not a port"),
    ],
)
def test_refusals(db, arguments, message):
    with pytest.raises(CommandError, match=message):
        command(*arguments)


def test_verify_tells_a_waiting_amendment_from_a_fault(billed):
    meter("2025-12-20", 140_000)
    printed = command("verify")[0]
    assert "the next amendment will bill 6 differences" in printed
    assert "problem" not in printed


@pytest.mark.parametrize(
    ("tamper", "problems"),
    [
        (lambda: None, 0),
        (lambda: Line.objects.filter(code="SRA").update(amount_pence=1), 3),
        (lambda: Invoice.objects.update(vat_pence=1), 2),
        (lambda: Invoice.objects.update(sequence=2), 2),
    ],
    ids=["only the triggers", "a line", "the VAT", "a number"],
)
def test_verify_finds_tampering(billed, tamper, problems):
    guards.remove(connection)
    tamper()
    with pytest.raises(CommandError, match=f"The books have {problems + 1} problem"):
        command("verify")


def test_rebuild_mends_what_was_derived(billed):
    SoqPeriod.objects.update(charged_soq=1)
    with pytest.raises(CommandError, match="The books have"):
        command("verify")
    command("rebuild")
    assert "problem" not in command("verify")[0]
