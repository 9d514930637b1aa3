"""`pawl check-invoice`, its route and its page. Nothing here has been billed, unless a test says so."""

import csv
import io
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from common.intake import read_rows
from common.roles import AUDITOR, FINANCE, OPERATOR
from reporting.services.invoice_check import invoice_check
from reporting.services.invoice_check.billed_lines import LAYOUT
from tests.api.client import Api, problem
from tests.market import LATER, MPRN, WINTER, change, command, load_winter, meter, register
from tests.settlement import ldz

OTHER, THEIRS, NOWHERE = "7200000006", "7300000004", "7999999999"
HEADER = "mprn,month,code,amount\n"
RATCHET = f"{MPRN},2026-01,SRA,3482.20\n{MPRN},2026-01,ZRA,303.60\n{MPRN},2026-01,ERA,1412.20\n"


@pytest.fixture
def ratchet(db, freeze):
    register()
    register(THEIRS, shipper="BBB")
    for mprn in (MPRN, THEIRS):
        meter("2025-12-20", 150_000, mprn)
    freeze(LATER)


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "lines.csv").write_text(text)
        return tmp_path / "lines.csv"

    return file


def found(path, *arguments, columns=("mprn", "code", "status", "difference")):
    rows = csv.DictReader(io.StringIO(command("check-invoice", path, "--format", "csv", *arguments)[0]))
    return [tuple(row[name] for name in columns) for row in rows]


def test_the_winters_expected_lines_all_agree_and_another_regimes_do_not(db, file, freeze):
    load_winter()
    freeze(LATER)
    capacity, charges = ((WINTER / "expected" / f"{name}.csv").read_text() for name in ("capacity", "0665"))
    whole = file(capacity + charges.partition("\n")[2])

    with CaptureQueriesContext(connection) as queries:
        out, _ = command("check-invoice", whole)

    assert "Pawl agrees with every one, and none is missing." in out
    assert "for September 2025 to July 2026." in out
    assert {query["sql"].lstrip("(").split()[0] for query in queries} == {"SELECT", "WITH"}
    assert (MPRN, "RIC", "unexpected", "519.80") in found(WINTER / "expected" / "0619B.csv")


def test_each_kind_of_difference_comes_with_its_working_or_its_reason(ratchet, file):
    register(OTHER)
    meter("2025-12-20", 150_000, OTHER)
    path = file(
        f"{HEADER}{MPRN},2026-01,SRA,1741.10\n{MPRN},Jan-26,sra.,1741.10\n{MPRN},2026-01,ZRA,303.61\n"
        f"{MPRN},2026-01,RIC,50\n{MPRN},2026-01,PMC,9\n{MPRN},2026-01,PMC,-9\n{THEIRS},2026-01,SRA,3482.20\n"
        f"{MPRN},2026-01,NCO,7\n{MPRN},2026-01,GRE,8\n{MPRN},2026-12,ZCA,9\n"
    )

    assert found(path, "--shipper", "aaa", "--listed-only") == [
        (THEIRS, "SRA", "unexpected", "3482.20"),
        (MPRN, "ERA", "missing", "-1412.20"),
        (MPRN, "RIC", "unexpected", "50.00"),
        (MPRN, "ZRA", "differs", "0.01"),
        *((MPRN, code, "unchecked", "") for code in ("GRE", "NCO", "ZCA")),
    ]
    assert (OTHER, "SRA", "missing", "-3482.20") in found(path, "--shipper", "AAA")
    out, _ = command("check-invoice", path, "--shipper", "AAA", "--listed-only")
    assert "Amount differs: billed £303.61 (row 4), due £303.60, £0.01 too much" in out
    assert "Rounded half up to the penny: £303.60" in out
    assert "This month cannot be billed until 1 Jan 2027." in out
    assert "Pawl agrees with 4." in out
    assert "Billed too much: £3,532.21. Too little: £1,412.20." in out
    assert "Name the shipper" in command("check-invoice", path)[1]


def test_a_file_is_its_one_shippers_though_a_site_changed_hands(ratchet, file):
    register(OTHER)
    change("2025-11-16", OTHER, shipper="BBB")
    path = file(f"{HEADER}{MPRN},2025-11,ZCA,3027.00\n{OTHER},2025-11,ZCA,1513.50\n")

    rows = found(path, columns=("shipper", "code", "status"))

    assert set(rows) == {("AAA", "CCA", "missing"), ("AAA", "ECN", "missing")}


def test_a_charge_dated_by_its_gas_day_is_recognised(ratchet, file):
    notes = found(file(HEADER + RATCHET.replace("2026-01", "2025-12")), columns=("note",))
    assert notes == [("This amount is due in January 2026, the month after its gas day.",)] * 3


def test_pawls_own_export_agrees_commodity_and_all(db, file, freeze):
    ldz.build(ldz.DECEMBER)
    command("bill", "2025-12", "--as-of", LATER)
    freeze(LATER)
    export = command("report", "charges")[0]

    assert ",ZCO," in export
    assert found(file(export)) == []
    lacking = "".join(line for line in export.splitlines(True) if not (",ZCO," in line and ldz.HOUSE in line))
    assert found(file(lacking), columns=("mprn", "code", "status")) == [(ldz.HOUSE, "ZCO", "missing")]


def test_unidentified_gas_has_no_site_and_does_not_stop_the_check(ratchet, file):
    body = f"{HEADER}{RATCHET},2026-01,UGR,35.47\n"

    assert found(file(body), columns=("mprn", "code", "shipper", "status")) == [("", "UGR", "AAA", "unchecked")]
    [line] = Api().post("invoice-checks/", body, content_type="text/csv").json()["differences"]
    assert (line["mprn"], line["billed"]) == ("", "35.47")
    with pytest.raises(CommandError, match="Nothing was checked: 2 faults"):
        found(file(f"{body},2026-01,SRA,1\n,2026-01,TOTAL,5234.47\n"))


def test_a_site_that_cannot_be_priced_is_unchecked_with_the_cause(ratchet, file, freeze):
    register(OTHER)
    change("2027-03-20", OTHER, shipper="BBB")
    freeze("2027-06-01")
    body = f"{HEADER}{MPRN},2027-04,ZCA,1\n"

    rows = found(file(body), columns=("mprn", "code", "status", "pawl", "note"))

    assert [row[:4] for row in rows] == [(MPRN, "ZCA", "unchecked", ""), (OTHER, "", "unchecked", "")]
    assert all("There is no ZCA tariff" in row[4] for row in rows)
    own, former = Api().post("invoice-checks/", body, content_type="text/csv").json()["differences"]
    assert (own["note"], former["note"]) == (rows[0][4], "Pawl cannot price this site for this month.")


@pytest.mark.parametrize(
    "text",
    [
        "2025-12",
        "2025/12",
        "202512",
        "12/2025",
        "Dec-25",
        "December 2025",
        "2025-Dec",
        "01/12/2025",
        "31/12/2025",
        "45992",
    ],
)
def test_a_month_is_read_as_people_and_excel_write_it(text):
    table = read_rows([{"mprn": MPRN, "month": text, "code": "SRA", "amount": "1"}], LAYOUT)
    assert table.frame["month"].to_list() == [date(2025, 12, 1)]


def test_a_file_at_fault_is_not_checked_and_each_fault_is_listed(ratchet, file):
    rows = [
        ("2026-13,SRA,1,", "column month, value '2026-13': not a month"),
        ("12/01/2026,SRA,1,", "a day in mid-month"),
        ("2026.1,SRA,1,", "could be January or October"),
        ("2026-01,SRA,1.005,", "holds part of a penny"),
        ("2026-01,SRA,1,BBB", "row 6, column shipper, value 'BBB': the check is for AAA"),
        ("2026-01,SRA ratchet,1,", "not a charge code"),
    ]
    path, err = file("mprn,month,code,amount,shipper\n" + "".join(f"{MPRN},{row}\n" for row, _ in rows)), io.StringIO()

    with pytest.raises(CommandError, match="Nothing was checked: 6 faults"):
        call_command("check-invoice", str(path), "--shipper", "AAA", stderr=err)

    assert [words for _, words in rows if words not in err.getvalue()] == []
    with pytest.raises(CommandError, match="Nothing was checked: 1 fault"):
        command("check-invoice", file(HEADER))


def test_a_shipper_gets_its_differences_and_nothing_of_anothers_site(ratchet, monkeypatch):
    api = Api()
    body = HEADER + RATCHET.replace("303.60", "300") + f"{THEIRS},2025-12,SRA,3482.20\n{NOWHERE},2025-12,SRA,3482.20\n"

    answer = api.post("invoice-checks/", body, content_type="text/csv").json()

    theirs, nowhere, ours = answer["differences"]
    assert {**theirs, "mprn": NOWHERE, "rows": [6]} == nowhere
    assert [ours[name] for name in ("status", "billed", "pawl", "difference")] == [
        "differs",
        "300.00",
        "303.60",
        "-3.60",
    ]
    assert ours["lines"][0]["working"]["steps"][-1] == "Rounded half up to the penny: £303.60"
    assert [answer[name] for name in ("rows", "rows_agreed", "over", "under")] == [5, 2, "6964.40", "3.60"]
    as_another = [{"mprn": THEIRS, "month": "2026-01", "code": "SRA", "amount": 1, "shipper": "BBB"}]
    assert problem(api.post("invoice-checks/", as_another)) == (422, "file_refused", "shipper")
    monkeypatch.setattr(invoice_check, "MOST_WHILE_WAITING", 1)
    assert problem(api.post("invoice-checks/", body, content_type="text/csv"))[:2] == (422, "too_many_sites")


def test_the_page_keeps_a_result_for_its_own_user_and_shows_text_as_text(ratchet, client_as, settings, tmp_path):
    settings.PAWL_HOME = tmp_path
    client = client_as(FINANCE)

    def upload(text, client=client):
        return client.post("/admin/invoice-check/", {"file": SimpleUploadedFile("<i>.csv", text.encode())})

    url = upload(f"{HEADER}{RATCHET}{MPRN},2026-01,NCO,5\n").url

    page = client.get(url).text
    assert "3 of 4" in page and "&lt;i&gt;.csv" in page
    assert ",NCO,AAA,unchecked,5.00," in client.get(f"{url}&format=csv").getvalue().decode()
    assert "no longer kept" in client_as(OPERATOR).get(url).text
    assert "Not a month" in client.get(upload(f"{HEADER}{MPRN},soon,SRA,1\n").url).text
    assert upload(HEADER, client_as(AUDITOR)).status_code == 403
