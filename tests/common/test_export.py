import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import count, islice

import openpyxl
import pytest

from common import export
from common.export import Sheet, csv_chunks, json_chunks, safe_filename, write, write_xlsx
from common.intake import Column, Layout, cells, read_table
from common.intake.formats import workbook

COLUMNS = ["mprn", "gas_day", "kwh", "amount", "estimated", "name"]
ROW = ["0012345678", date(2025, 12, 20), -150000, Decimal("-12.50"), True, "=1+1"]
LAYOUT = Layout(
    "charges",
    (
        Column("mprn", cells.Mprn()),
        Column("gas_day", cells.Day()),
        Column("kwh", cells.Whole(minimum=-(10**6))),
        Column("amount", cells.Number()),
        Column("estimated", cells.YesNo()),
        Column("name", cells.Text(), blank=True),
    ),
    key=(),
)


def opened(sheet):
    target = io.BytesIO()
    write_xlsx(sheet, target)
    return openpyxl.load_workbook(target)


def test_csv_escapes_text_and_leaves_numbers():
    assert b"".join(csv_chunks(Sheet("Charges", COLUMNS, [ROW]), bom=True)) == (
        b"\xef\xbb\xbfmprn,gas_day,kwh,amount,estimated,name\r\n0012345678,2025-12-20,-150000,-12.50,yes,'=1+1\r\n"
    )


@pytest.mark.parametrize(
    ("value", "written"),
    [
        *[(text, "'" + text) for text in ("+1", "-1", "@a", "\ta", "'=a")],
        ("\ra", '"\'\ra"'),
        (Decimal("1E-8"), "0.00000001"),
        (Decimal("1E+3"), "1000"),
        (Decimal("-0.00"), "0.00"),
        (datetime(2025, 12, 20, 5, tzinfo=UTC), "2025-12-20T05:00:00+00:00"),
    ],
)
def test_csv_cells(value, written):
    assert b"".join(csv_chunks(Sheet("S", ["x"], [[value]]))).decode() == f"x\r\n{written}\r\n"


@pytest.mark.parametrize("chunks", [csv_chunks, json_chunks])
def test_rows_are_streamed(chunks):
    endless = ([n] for n in count())
    assert len(list(islice(chunks(Sheet("S", ["n"], endless)), 3))) == 3


@pytest.mark.parametrize("length", [0, 1, 2001])
def test_json_has_money_as_strings(length):
    expected = dict(zip(COLUMNS, ["0012345678", "2025-12-20", -150000, "-12.50", True, "=1+1"], strict=True))
    assert json.loads(b"".join(json_chunks(Sheet("S", COLUMNS, [ROW] * length)))) == [expected] * length


def test_xlsx_has_real_numbers_and_dates_and_inert_text():
    page = opened(Sheet("Charges: 2025/12", COLUMNS, [ROW])).active
    assert (page.title, page.freeze_panes, page["A1"].font.bold) == ("Charges  2025 12", "A2", True)
    assert [(cell.value, cell.data_type, cell.number_format) for cell in page[2]] == [
        ("0012345678", "s", "@"),
        (datetime(2025, 12, 20), "d", "yyyy-mm-dd"),
        (-150000, "n", "#,##0"),
        (-12.5, "n", "#,##0.00"),
        (True, "b", "General"),
        ("=1+1", "s", "@"),
    ]


def test_xlsx_keeps_as_text_a_number_that_excel_would_change():
    assert opened(Sheet("S", ["x"], [[Decimal("1234567890.1234567")]])).active["A2"].value == "1234567890.1234567"


def test_xlsx_runs_on_to_further_sheets_and_reads_back(tmp_path, monkeypatch):
    for module in (export, workbook):
        monkeypatch.setattr(module, "ROWS_IN_A_SHEET", 3)
    write_xlsx(Sheet("S", ["n"], ([n] for n in range(5))), tmp_path / "s.xlsx")
    assert openpyxl.load_workbook(tmp_path / "s.xlsx").sheetnames == ["S", "S (2)", "S (3)"]
    table = read_table(tmp_path / "s.xlsx", Layout("s", (Column("n", cells.Whole()),), ()))
    assert table.frame.rows() == [(2, 0), (3, 1), (5, 2), (6, 3), (8, 4)]


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_an_export_reads_back(tmp_path, format):
    names = ["=1+1", "'=1+1", '="x"', "-", "@a", "'a", 'a,"b"\nc', "Café £", "<r>a & b</r>", "{=1}", "_x0041_", None]
    with (tmp_path / "export").open("wb") as target:
        write(Sheet("Charges", COLUMNS, [[*ROW[:5], name] for name in names]), format, target)
    table = read_table(tmp_path / "export", LAYOUT)
    assert table.frame.drop("row").rows() == [(*ROW[:3], "-12.5", True, name) for name in names]


def test_an_unknown_format():
    with pytest.raises(ValueError, match="use csv, xlsx or json"):
        write(Sheet("S", ["x"], []), "pdf", io.BytesIO())


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Café charges 2025/12.csv", "Cafe-charges-2025-12.csv"),
        ('../../a"\r\nb', "a-b"),
        ("NUL.csv", "_NUL.csv"),
        ("???", "export"),
        ("a" * 300 + ".xlsx", "a" * 115 + ".xlsx"),
    ],
)
def test_safe_filename(text, name):
    assert safe_filename(text) == name
