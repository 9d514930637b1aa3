"""Layouts and files that the intake tests share."""

from datetime import date
from zipfile import ZipFile

import pytest
import xlsxwriter

from common.errors import FileRefused
from common.intake import Column, Layout, cells, read_table

QUANTITIES = Layout(
    "quantities",
    (
        Column("mprn", cells.Mprn()),
        Column("gas_day", cells.Day()),
        Column("kwh", cells.Whole()),
        Column("estimated", cells.YesNo(), required=False),
    ),
    key=("mprn", "gas_day"),
)
PAYMENTS = Layout(
    "payments",
    (
        Column("reference", cells.Code()),
        Column("name", cells.Text(), required=False),
        Column("amount", cells.Number(places=2), required=False),
        Column("rate", cells.Number(), required=False),
    ),
    key=("reference",),
)

CLEAN = "mprn,gas_day,kwh,estimated\n7100000001,2025-12-01,150000,no\n0012345678,2025-12-20,980,yes\n"
ROWS = [("7100000001", date(2025, 12, 1), 150000, False), ("0012345678", date(2025, 12, 20), 980, True)]
HEADER = ["MPRN", "Gas Day", "kWh", "Estimated"]


def saved(folder, content):
    """A file with no extension, since only its content should matter."""
    path = folder / "upload"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def values(path, layout=QUANTITIES):
    table = read_table(path, layout)
    assert table.faults == []
    return table.frame.drop("row").rows()


def refused(path, layout=QUANTITIES):
    with pytest.raises(FileRefused) as caught:
        read_table(path, layout)
    return "\n".join(map(str, caught.value.faults))


def places(table):
    return [(fault.row, fault.column, fault.value) for fault in table.faults]


def xlsx(folder, sheets, *, hidden=(), corner=(0, 0), name="upload", **options):
    with xlsxwriter.Workbook(folder / name, {"default_date_format": "dd/mm/yyyy", **options}) as workbook:
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            for line, row in enumerate(rows):
                sheet.write_row(corner[0] + line, corner[1], row)
            if title in hidden:
                sheet.hide()
    return folder / name


def ods(folder, rows):
    def cell(value):
        if isinstance(value, bool):
            kind = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
        elif isinstance(value, date):
            kind = f'office:value-type="date" office:date-value="{value}"'
        elif isinstance(value, int):
            kind = f'office:value-type="float" office:value="{value}"'
        elif value.startswith("#"):
            kind = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
        else:
            kind = 'office:value-type="string"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with ZipFile(folder / "upload", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "upload"
