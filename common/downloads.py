"""Files that are made as they are sent, so that none sits whole in memory."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from typing import BinaryIO, NamedTuple, cast

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from common import export, zip_stream
from common.errors import Refusal

CONTENT_TYPES = {
    "pdf": "application/pdf",
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}
SHEET_FORMATS = ("csv", "xlsx")
_CHUNK_BYTES = 256 * 1024


class Document(NamedTuple):
    name: str
    content_type: str
    chunks: Iterator[bytes]
    """Read once. The work is done as it is read."""


def document(stem: str, format: str, chunks: Iterator[bytes]) -> Document:
    return Document(export.safe_filename(f"{stem}.{format}"), CONTENT_TYPES[format], chunks)


def download(file: Document) -> StreamingHttpResponse:
    headers = {
        "Content-Disposition": content_disposition_header(True, file.name),
        "Cache-Control": "private, no-store",
        "X-Content-Type-Options": "nosniff",
    }
    return StreamingHttpResponse(file.chunks, content_type=file.content_type, headers=headers)


def check_format(format: str, formats: tuple[str, ...]) -> None:
    if format not in formats:
        raise Refusal(f"There is no format {format!r}. Use {', '.join(formats)}.", code="unknown", field="format")


def sheet_document(sheet: export.Sheet, format: str, stem: str = "") -> Document:
    makers: dict[str, Callable[[export.Sheet], Iterator[bytes]]] = {
        "csv": partial(export.csv_chunks, bom=True),
        "xlsx": _workbook_chunks,
        "json": export.json_chunks,
    }
    check_format(format, tuple(makers))
    return document(stem or sheet.name, format, makers[format](sheet))


def sheet_response(sheet: export.Sheet, format: str, stem: str = "") -> StreamingHttpResponse:
    return download(sheet_document(sheet, format, stem))


def _workbook_chunks(sheet: export.Sheet) -> Iterator[bytes]:
    # A workbook is not a file until its last row is known, so it is put together on disk.
    with tempfile.TemporaryFile() as file:
        export.write_xlsx(sheet, cast(BinaryIO, file))
        file.seek(0)
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def zip_chunks(members: Iterable[tuple[str, Document]], day: date) -> Iterator[bytes]:
    """An archive of documents, each in its folder (blank for the top), and all dated `day`."""
    paths = (
        (f"{export.safe_filename(folder)}/{member.name}" if folder else member.name, member.chunks)
        for folder, member in members
    )
    return zip_stream.chunks(paths, day)
