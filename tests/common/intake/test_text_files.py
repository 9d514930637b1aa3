import pytest

from common.intake import limits, read_table
from common.intake.formats import delimited
from tests.common.intake.samples import CLEAN, PAYMENTS, QUANTITIES, ROWS, places, refused, saved, values

BODY = CLEAN.partition("\n")[2]
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{f"ending {ending!r}": CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "titles": 'Quantities; December, 2025\n"Unclosed title\nMPRN,all\n\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "industry names": "Meter Point Reference, GAS-DAY ,Energy (kWh),Estimated?\n" + BODY,
    "wrapped header": 'MPRN,"Gas\nDay",Quantity kWh,estimated\n' + BODY,
    "other order": "kwh,estimated,gas_day,mprn\n150000,no,2025-12-01,7100000001\n980,yes,2025-12-20,0012345678\n",
    "protected": CLEAN.replace("0012345678", '="0012345678"'),
}


@pytest.fixture(params=["one block", "many blocks"])
def blocks(request, monkeypatch):
    """A large file differs from a small one only in being cut into blocks."""
    if request.param == "many blocks":
        monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 3)


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_read_as_the_clean_file(tmp_path, blocks, form):
    path = saved(tmp_path, FORMS[form])
    assert values(path) == ROWS
    assert read_table(path, QUANTITIES).warnings == []


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_accents_and_pound_signs_survive(tmp_path, encoding):
    path = saved(tmp_path, "reference,name,amount\nA,CAFÉ’S,£5\n".encode(encoding))
    assert values(path, PAYMENTS) == [("A", "CAFÉ’S", "5", None)]


def test_another_code_page_gets_a_warning(tmp_path):
    table = read_table(saved(tmp_path, "reference,name\nA,Газпром\n".encode("cp1251")), PAYMENTS)
    assert "read as Windows-1252" in table.warnings[0]


def test_rows_are_numbered_by_line(tmp_path, blocks):
    table = read_table(saved(tmp_path, 'Title\nreference,name,amount\n\nA,"two\nlines",1\nB,,x\nC,,3\n'), PAYMENTS)
    assert table.frame.select("row", "name").rows() == [(4, "two\nlines"), (7, None)]
    assert places(table) == [(6, "amount", "x")]


@pytest.mark.parametrize(
    ("header", "line", "cause"),
    [
        ("mprn,gas_day,kwh", "123456,2025-12-01,150,000", "more cells"),
        ("mprn,gas_day,kwh,", "123456,2025-12-01,150,000", "more cells"),
        ("mprn,gas_day,kwh,note", "123456,2025-12-01,150,000,", "more cells"),
        ("mprn,gas_day,kwh,estimated", "123456,2025-12-01,15", "fewer cells"),
    ],
)
def test_a_row_that_does_not_line_up_is_a_fault(tmp_path, blocks, header, line, cause):
    table = read_table(saved(tmp_path, f"{header}\n{line}\n"), QUANTITIES)
    assert places(table) == [(2, "", line)]
    assert cause in table.faults[0].cause
    assert table.frame.is_empty()
    assert table.rejected.rows() == [(2, None, None, None, None)]


@pytest.mark.parametrize(
    ("short", "last", "faulty"),
    [(range(17, 33), 40, []), (range(17, 36), 35, []), (range(18, 34), 40, range(18, 34)), ([17], 17, [17])],
)
def test_excel_leaves_blank_last_cells_off_sixteen_rows_at_a_time(tmp_path, blocks, short, last, faulty):
    lines = (f"{123400 + row},2025-12-01,5{',no' * (row not in short)}\n" for row in range(2, last + 1))
    table = read_table(saved(tmp_path, "mprn,gas_day,kwh,estimated\n" + "".join(lines)), QUANTITIES)
    assert [fault.row for fault in table.faults] == list(faulty)
    assert table.frame.height == last - 1 - len(faulty)
    assert [warning[:11] for warning in table.warnings] == ([] if faulty else ["From row 17"])


def test_an_unquoted_comma_cannot_hide_behind_a_blank_last_cell(tmp_path, blocks):
    table = read_table(saved(tmp_path, "reference,name,note\nA,Acme, Ltd,\nB,Mill,\n"), PAYMENTS)
    assert places(table) == [(2, "", "A,Acme, Ltd,")]


def test_a_separator_at_the_end_of_every_row_is_only_a_warning(tmp_path):
    path = saved(tmp_path, CLEAN.replace("no\n", "no,\n").replace("yes\n", "yes,\n"))
    assert values(path) == ROWS
    assert read_table(path, QUANTITIES).warnings[0].startswith("Every row ends with more separators")


def test_ignored_columns_are_named(tmp_path):
    table = read_table(saved(tmp_path, ",mprn,date,gas_day,kwh,estmated\n0,123456,x,1/2/25,5,y\n"), QUANTITIES)
    assert table.present == {"mprn", "gas_day", "kwh"}
    assert table.warnings == [
        "The column 'date' was ignored.",
        "The column 'estmated' was ignored. Did you mean estimated?",
        "Column 1 was ignored, because it has no name in the header.",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("\ufeff\n ,\n", "the file is empty"),
        ("%PDF-1.7\n", "the file is a PDF"),
        (b"\x89PNG\r\n", "the file is a picture"),
        ("<html><table>", "the file is a web page"),
        (bytes(range(256)), "not a table, or is damaged"),
        (CLEAN.encode("utf-16")[:-1], "not a table, or is damaged"),
        (CLEAN.encode() + "£".encode() + b"\xa3", "mixes UTF-8 with another encoding"),
        ("code,name\nA,Acme\n", "not a quantities file, which needs a header row with mprn, gas_day, kwh"),
        (BODY, "not a quantities file"),
        ("mprn,read_date,index\n", "row 1: the header lacks gas_day, kwh"),
        ("mprn,gas_day,kwh,KWH\n", "this column is given twice"),
        ("mprn,gas_day,Energy (MWh)\n", "in another unit; convert the column to kWh"),
        (CLEAN + '123456,"2025-12-01,5,no\n123457,2025-12-01,5,no\n', "row 4: a quoted value does not end"),
        (CLEAN + "123456,12/13/2025,5,no\n", "row 4, column gas_day, value '12/13/2025': valid only month first"),
        ('[{"mprn": ', "the JSON is damaged"),
        ('{"mprn": 1}', "not a list of rows"),
        ('[{"mprn": 1}]', "the header lacks gas_day, kwh"),
    ],
)
def test_refusals(tmp_path, content, message):
    assert message in refused(saved(tmp_path, content))


def test_one_shared_name_does_not_make_a_file_the_right_kind(tmp_path):
    path = saved(tmp_path, "reference,mprn,requested_on,soq,shq\nR1,123456,2025-12-01,5,1\n")
    assert refused(path, PAYMENTS).startswith("not a payments file")


def test_a_missing_file_and_a_folder(tmp_path):
    assert "no such file" in refused(tmp_path / "absent.csv")
    assert "a folder" in refused(tmp_path)


@pytest.mark.parametrize(
    ("limit", "most", "content", "message"),
    [
        ("FILE_BYTES", 10, CLEAN, "the file is larger than"),
        ("JSON_BYTES", 1, "[{}]", "the JSON file is larger than"),
        ("ROWS", 1, CLEAN, "more than 1 rows"),
        ("COLUMNS", 3, CLEAN, "more than 3 columns"),
        ("COLUMNS", 4, CLEAN + "1,2,3,4,5\n", "row 4: the row has more than 4 cells"),
        ("CELL_CHARACTERS", 10, CLEAN + "1,2,3,12345678901\n", "row 4: a cell has more than 10 characters"),
        ("LINE_CHARACTERS", 40, CLEAN + "x" * 41, "row 4: the line has more than 40 characters"),
        ("FAULTS", 2, CLEAN + "x,x,x,x\n", "more than 2 faults"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, most, content, message):
    monkeypatch.setattr(limits, limit, most)
    assert message in refused(saved(tmp_path, content))
