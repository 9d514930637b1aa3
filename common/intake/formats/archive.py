"""Checks on a zipped workbook (.xlsx, .xlsm or .ods) before it is opened."""

import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import BadZipFile, ZipFile, ZipInfo

from common.intake import limits
from common.intake.faults import refusal
from common.outages import full_disk_error

DAMAGED = "the workbook is damaged; open it in Excel and save it again, or save the sheet as CSV"

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# The workbook library reads an error such as #N/A, and a formula that was never calculated, as a blank cell.
# A blank can mean "no change", so these are rewritten as text, which the cell parsers then refuse.
_REWRITES = (
    (re.compile(rb' t="e"(?=[^<>]*>)'), rb' t="str"'),
    (
        re.compile(rb'(<c r="\w+"(?: s="\d+")?)(?: t="n")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'),
        rb'\1 t="str"><v>#N/A</v></c>',
    ),
    (re.compile(rb'( office:string-value="")? calcext:value-type="error"'), b""),
)
_SIGNS = (b' t="e"', b"</f></c>", b"</f><v/>", b"</f><v />", b"</f><v></v>", b'value-type="error"')


def checked(path: Path, folder: Path) -> Path:
    """The workbook to open: this one, or a copy in `folder` in which its errors show."""
    try:
        with ZipFile(path) as archive:
            if not _WORKBOOK_PARTS & set(archive.namelist()):
                raise refusal("the file is a zip archive or a document, not a workbook; load the table itself")
            parts = archive.infolist()
            if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
                most = limits.UNPACKED_BYTES // limits.MB
                raise refusal(f"the workbook unpacks to more than {most:,} MB; save the sheet as CSV")
            # Reading every part to its end also proves its checksum, and so the size that it declares.
            if not sum(sign in block for part in parts for block in _blocks(archive, part) for sign in _SIGNS):
                return path
            return _with_errors_shown(archive, folder / "workbook")
    except (BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError) as error:
        if full_disk_error(error):
            raise
        raise refusal(DAMAGED) from None


def _with_errors_shown(archive: ZipFile, target: Path) -> Path:
    with ZipFile(target, "w") as copy:
        for part in archive.infolist():
            with copy.open(part.filename, "w") as file:
                for block in _blocks(archive, part):
                    if part.filename.startswith(("xl/worksheets/", "content.xml")):
                        for pattern, replacement in _REWRITES:
                            block = pattern.sub(replacement, block)
                    file.write(block)
    return target


def _blocks(archive: ZipFile, part: ZipInfo) -> Iterator[bytes]:
    """A part in pieces, cut between rows so that no cell is divided."""
    rest = b""
    with archive.open(part) as file:
        while block := file.read(1 << 20):
            whole, row_end, tail = block.rpartition(b"row>")
            yield rest + (whole + row_end if row_end else tail)
            rest = tail if row_end else b""
    yield rest
