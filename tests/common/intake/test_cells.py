from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.intake import Column, Layout, cells, read_rows, read_table
from common.intake.values.dialect import Dialect
from tests.common.intake.samples import saved

CLASS = cells.Choice({"1": ("class 1",), "2": ("class 2",)})
REGIME = cells.Choice({"0619": (), "0619A": (), "site-works": ()})
MONEY = cells.Number(places=2)


def read(folder, cell, *texts, separator=","):
    """The first text's value, or its fault's cause, when read from a file that holds all the texts."""
    lines = [f'{n}{separator}"' + text.replace('"', '""') + '"' for n, text in enumerate(texts)]
    layout = Layout("test", (Column("n", cells.Whole()), Column("x", cell)), ())
    table = read_table(saved(folder, "\n".join([f"n{separator}x", *lines])), layout)
    return next((fault.cause for fault in table.faults if fault.row == 2), None) or table.frame["x"][0]


@pytest.mark.parametrize(
    "text",
    [
        *("2025-12-01", "2025/12/1", "01/12/2025", "1.12.2025", "01-12-2025", "1/12/25", "20251201", "20251201.0"),
        *("1 Dec 2025", "01-DEC-25", "01DEC2025", "Monday, 1st December 2025", "December 1, 2025", "2025-Dec-01"),
        *("2025-12-01 00:00:00", "2025-12-01T00:00:00.000Z", "2025-12-01T00:00+01:00", "01/12/2025 12:00:00 AM"),
        *("45992", "45992.0", " 01/12/2025\xa0"),
    ],
)
def test_dates(tmp_path, text):
    assert read(tmp_path, cells.Day(), text) == date(2025, 12, 1)


@pytest.mark.parametrize(
    ("cell", "text", "value"),
    [
        (cells.Day(), "1/10/96", date(1996, 10, 1)),
        *[(cells.Whole(), text, 150000) for text in ("150,000", "150000.0", " 150 000 ", "150\xa0000", "150,000.00")],
        (cells.Whole(), "1.500.000", 1500000),
        (cells.Number(), "1,234.50", "1234.5"),
        (cells.Number(), "1,234", "1234"),
        (cells.Number(), "39.123", "39.123"),
        (cells.Number(), "−.2155", "-0.2155"),
        (cells.Number(), "1E-05", "0.00001"),
        (cells.Number(), "100", "100"),
        (cells.Number(), "123456789012345.000000000001", "123456789012345.000000000001"),
        (MONEY, "2.675", "2.68"),
        (MONEY, "-0.001", "0"),
        *[(MONEY, text, "-1200.5") for text in ("-£1,200.50", "£-1200.5", "(£1,200.50)", "1200.50-")],
        *[(cells.Ratio(), text, "0.1") for text in ("10%", "10.0 %", "0.10")],
        (cells.Ratio(), "150%", "1.5"),
        *[(cells.YesNo(), text, True) for text in ("Y", "yes", "TRUE", "1", "1.0")],
        *[(cells.YesNo(), text, False) for text in ("n", "No", "False", "0")],
        *[(CLASS, text, "2") for text in ("2", "2.0", "Class 2", "CLASS_2")],
        (REGIME, "619", "0619"),
        (REGIME, "0619a", "0619A"),
        (REGIME, "Site Works", "site-works"),
        (cells.Code(), " ea1\u200b", "EA1"),
        *[
            (cells.Mprn(), text, "7100000001")
            for text in ("7100000001.0", '="7100000001"', "'7100000001", "7,100,000,001", "7.100000001E+09")
        ],
        (cells.Mprn(), "001234", "001234"),
        (cells.Text(), " 1 High St\nLeeds ", "1 High St\nLeeds"),
        (cells.Text(), "Cafe\u0301\xa0Noir", "Café Noir"),
        (cells.Text(), "'=1+1", "=1+1"),
        (cells.Text(), "'t Hooft", "'t Hooft"),
    ],
)
def test_values(tmp_path, cell, text, value):
    assert read(tmp_path, cell, text) == value


@pytest.mark.parametrize(
    ("cell", "text", "cause"),
    [
        (cells.Day(), "31/02/2025", "no such day"),
        (cells.Day(), "2025-13-01", "no such day"),
        (cells.Day(), "Dec-25", "not a date"),
        (cells.Day(), "2025", "not a date"),
        (cells.Day(), "1989-12-31", "not in the years 1990 to 2100"),
        *[(cells.Day(), text, "has a time") for text in ("2025-06-30T23:00:00Z", "45992.25", "1/12/25 12:00 PM")],
        (cells.Whole(), "150.000", "could be read two ways"),
        (cells.Whole(), "12.5", "not a whole number"),
        (cells.Whole(), "1,50", "the comma does not separate thousands"),
        (cells.Whole(), "1.5E+06", "Excel has shortened"),
        (cells.Whole(), "-1", "too small; the least allowed is 0"),
        (cells.Whole(maximum=1000), "1001", "too large; the most allowed is 1,000"),
        (cells.Whole(), " ", "must not be blank; give a whole number"),
        *[(cells.Number(), text, "not a number") for text in ("NaN", "inf", "1_000", "£0.05", "10%", "--1")],
        (cells.Ratio(), "10", "could be a percentage or a fraction; write 10% or 0.1"),
        (cells.YesNo(), "000", "not yes or no"),
        (CLASS, "-2", "not one of the choices; write 1 or 2"),
        (cells.Mprn(), "7.1E+09", "Excel has shortened this MPRN"),
        *[(cells.Mprn(), text, "not an MPRN") for text in ("12345", "12345678901", "123456.5")],
        (cells.Code(), "1.23457E+11", "Excel has shortened this code"),
        (cells.Text(max_length=3), "four", "longer than 3 characters"),
        *[(cells.Text(), text, "holds a control character") for text in ("a\0b", "a\x1fb", "a\x1b")],
        (cells.Text(), "#N/A", "a spreadsheet error"),
    ],
)
def test_faults(tmp_path, cell, text, cause):
    assert read(tmp_path, cell, text).startswith(cause)


@pytest.mark.parametrize(
    ("cell", "separator", "texts", "value"),
    [
        (cells.Number(), ";", ["39,5"], "39.5"),
        (cells.Number(), ";", ["39,123"], "39.123"),
        (cells.Number(), ";", ["1.234,5"], "1234.5"),
        (cells.Number(), "\t", ["1,234", "2.5"], "1234"),
        (cells.Number(), "\t", ["1,234", "2,5"], "1.234"),
        (cells.Whole(), ";", ["150,000"], 150000),
        (cells.Whole(), ";", ["150000,0"], 150000),
        (cells.Whole(), ";", ["150.000", "1.500.000"], 150000),
        (cells.Whole(), ",", ["150.000", "1500.000"], 150),
    ],
)
def test_a_mark_is_settled_by_the_separator_and_the_other_numbers(tmp_path, cell, separator, texts, value):
    assert read(tmp_path, cell, *texts, separator=separator) == value


@pytest.mark.parametrize(
    ("cell", "separator", "texts"),
    [
        (cells.Number(), "\t", ["1,234"]),
        (cells.Number(), ";", ["1,234", "2.5"]),
        (cells.Number(), ";", ["1.234", "2,5"]),
        (cells.Whole(), ";", ["150.000"]),
        (cells.Whole(), ";", ["150,000", "1500,000"]),
        (MONEY, ";", ["1,234"]),
        (MONEY, ";", ["1.234"]),
    ],
)
def test_a_number_that_reads_two_ways_is_a_fault(tmp_path, cell, separator, texts):
    assert read(tmp_path, cell, *texts, separator=separator).startswith("could be read two ways")


def test_a_float_is_read_as_excel_shows_it():
    table = read_rows([{"x": 0.1 + 0.2}, {"x": 1e-7}], Layout("test", (Column("x", cells.Number()),), ()))
    assert table.frame["x"].to_list() == ["0.3", "0.0000001"]


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    st.lists(
        st.text("0123456789,.+- Ae'=", max_size=9)
        | st.integers(0, 10**9).map("{:,}".format)
        | st.builds("{:.{}f}".format, st.floats(-60, 1200), st.integers(0, 4)),
        min_size=30,
    ),
    st.builds(Dialect, st.sampled_from(["", ",", ";", "\t"]), st.frozensets(st.sampled_from(".,"))),
)
def test_the_bulk_shortcut_agrees_with_the_rule(texts, dialect):
    numbers = (MONEY, cells.Number(0), cells.Number(3, -50, 50), cells.Ratio())
    for cell in (cells.Text(5), cells.Code(5), cells.Mprn(), cells.Whole(minimum=-50), *numbers):
        frame = pl.DataFrame({"text": [*texts, "-0.0", "1.234", "100", "100.0", "50.001"]}).with_columns(
            value=cell.quick(pl.col("text"), dialect)
        )
        for text, value in frame.drop_nulls().rows():
            assert cell.read(text, dialect) == value
