"""django-import-export's `export`, with its arguments and Pawl's writers.

The library's own holds the whole table in memory, and writes a user's `=1+1` as a formula.
"""

import codecs
import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.management.base import CommandParser
from import_export.formats import base_formats
from import_export.management.commands.export import Command as LibraryCommand
from import_export.resources import Resource
from tablib import Dataset

from common import export
from common.downloads import sheet_document
from common.errors import Refusal
from common.resources import ExportedDataset, FactResource
from pawl.management.base import PawlCommand
from pawl.management.resources import RESOURCE_HELP, check_encoding, find_format, find_resource, reword

_NEGATIVE = re.compile(r"-[1-9][0-9]*(\.[0-9]+)?|-0\.[0-9]+")


class Command(PawlCommand, LibraryCommand):
    help = "Writes all the stored rows of a kind of file, in the layout that `load` and `import` read."

    def add_arguments(self, parser: CommandParser) -> None:
        LibraryCommand.add_arguments(self, parser)
        reword(parser, resource=RESOURCE_HELP, encoding="Of a text format. By default, utf-8.")

    def run(self, as_of: date, **options: Any) -> None:
        resource, encoding = find_resource(options["resource"], to_export=True)(), options["encoding"] or "utf-8"
        check_encoding(encoding)
        file_format = find_format(options["format"], encoding)
        if not (file_format.is_available() and file_format.can_export()):
            raise Refusal(f"{options['format']} cannot be written here. Use CSV, TSV, XLSX, JSON or YAML.")
        if file_format.is_binary() and self.stdout.isatty():
            raise Refusal("A workbook cannot be shown here. Redirect the output to a file.")
        try:
            self.write(_chunks(resource, file_format), encoding)
        except UnicodeEncodeError as error:
            character = error.object[error.start]
            raise Refusal(f"{encoding} has no {character!r}, so the export is incomplete. Use utf-8.") from error

    def write(self, chunks: Iterable[str | bytes], encoding: str) -> None:
        encode = codecs.getincrementalencoder(encoding)().encode
        for chunk in chunks:
            if isinstance(chunk, str) and not hasattr(self.stdout, "buffer"):  # `call_command` with a `StringIO`.
                self.stdout.write(chunk, ending="")
            else:
                self.stdout.buffer.write(encode(chunk) if isinstance(chunk, str) else chunk)


def _chunks(resource: Resource, file_format: base_formats.Format) -> Iterable[str | bytes]:
    if not isinstance(resource, FactResource):
        return [file_format.export_data(_made_safe(resource.export()))]
    if not resource.overrides("export", "after_export"):
        if type(file_format) is base_formats.XLSX:
            return sheet_document(resource.sheet(), "xlsx").chunks
        if type(file_format) is base_formats.CSV:
            return map(bytes.decode, export.csv_chunks(resource.sheet()))
        if type(file_format) is base_formats.JSON:
            return map(bytes.decode, export.json_chunks(resource.sheet()))
    return [file_format.export_data(resource.export())]


def _made_safe(dataset: Dataset) -> Dataset:
    """The library gives any other model's values as text, where a negative number would be taken for a formula."""
    rows = (
        [Decimal(cell) if isinstance(cell, str) and _NEGATIVE.fullmatch(cell) else cell for cell in row]
        for row in dataset[:]
    )
    return ExportedDataset(*rows, headers=dataset.headers, title=dataset.title)
