"""Any sheet as a download, in bounded memory."""

import tempfile

from django.http import FileResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

from common import export

_TEXT_TYPES = {"csv": "text/csv; charset=utf-8", "json": "application/json"}


def sheet_response(sheet: export.Sheet, format: str, name: str = "") -> StreamingHttpResponse:
    """`format` is "csv", "xlsx" or "json"."""
    filename = export.safe_filename(f"{name or sheet.name}.{format}")
    if format == "xlsx":
        # A workbook is a ZIP, which cannot be sent until it is whole. The response closes, and so removes, the file.
        file = tempfile.TemporaryFile()  # noqa: SIM115
        export.write_xlsx(sheet, file)
        file.seek(0)
        return FileResponse(file, as_attachment=True, filename=filename)
    chunks = export.csv_chunks(sheet, bom=True) if format == "csv" else export.json_chunks(sheet)
    headers = {"Content-Disposition": content_disposition_header(True, filename)}
    return StreamingHttpResponse(chunks, content_type=_TEXT_TYPES[format], headers=headers)
