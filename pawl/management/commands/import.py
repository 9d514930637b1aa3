"""django-import-export's `import`, with its arguments and Pawl's reading of files.

The library's own reads every text file as comma-separated in the locale's encoding, whatever its settings say, and
gives a model's label a resource that would write straight to the table.
"""

import io
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.core.management.base import CommandParser
from django.db import transaction
from import_export.formats import base_formats

from common.errors import Fault, FileRefused, Refusal
from common.intake.formats.encoding import encoding_of
from common.intake.formats.workbook import OLD_EXCEL, ZIP
from common.resources import FactResource
from common.services.loading import LoadResult, load_file
from pawl.management.commands import load
from pawl.management.resources import RESOURCE_HELP, check_encoding, find_format, find_resource, list_resources, reword

LibraryCommand: Any = import_module("import_export.management.commands.import").Command

STANDARD_INPUT = "-"
DATASET_HOOKS = ("before_import", "before_import_row", "after_import", "import_data", "import_data_inner")
READ_BY_PAWL = tuple(getattr(base_formats, name) for name in ("CSV", "TSV", "JSON", "XLS", "XLSX", "ODS"))


class Command(load.Command, LibraryCommand):
    help = "Loads a file as `load` does, through a django-import-export resource."

    def add_arguments(self, parser: CommandParser) -> None:
        LibraryCommand.add_arguments(self, parser)
        parser.add_argument("--reason", default="", help="Kept in the history of each row that is written.")
        parser.add_argument("--pass-breaker", action="store_true", help=load.PASS_BREAKER_HELP)
        reword(
            parser,
            resource=RESOURCE_HELP,
            raise_errors="Load no reads unless all are accepted. Other kinds are always all or nothing.",
            format="YAML, or the path of a format class. CSV, TSV, JSON and workbooks are told by their content.",
            encoding="Of a text file that is not UTF-8, UTF-16 or Windows-1252.",
        )

    def run(self, as_of: date, **options: Any) -> None:
        name, resource = options["import_file_name"], find_resource(options["resource"])
        if not issubclass(resource, FactResource):
            raise Refusal(
                f"{options['resource']} cannot be imported: its rows would be written without Pawl's checks and "
                f"history. Use a kind of file. {list_resources()}"
            )
        try:
            resource().check_subclass()
        except ImproperlyConfigured as error:
            raise Refusal(str(error)) from error
        check_encoding(options["encoding"])
        file_format = find_format(options["format"], None) if options["format"] else None
        if options["interactive"] and not options["dry_run"]:
            _confirm(name, resource)
        source = "Standard input" if name == STANDARD_INPUT else Path(name).name
        details = {name: options[name] for name in ("reason", "dry_run", "pass_breaker")}
        details["as_of"] = as_of
        outcomes: dict[int, Any] | None = {} if options["raise_errors"] else None
        with self.listing_faults(), _saved(name, options["encoding"]) as path, transaction.atomic():
            has_hooks = resource.overrides(*DATASET_HOOKS)
            if has_hooks or (file_format and type(file_format) not in READ_BY_PAWL):
                loaded = _import_dataset(resource(), path, source, file_format, details)
            else:
                with self.progress(f"Loading {resource.kind.name}") as progress:
                    loaded = load_file(
                        resource.kind, path, source=source, progress=progress, row_outcomes=outcomes, **details
                    )
            if options["raise_errors"] and loaded.rejections():
                raise FileRefused(loaded.rejections())
        self.show_result(resource.kind, loaded)


def _confirm(name: str, resource: type[FactResource]) -> None:
    cure = "Give --noinput to load the file without being asked."
    if name == STANDARD_INPUT:
        raise Refusal(f"Standard input cannot hold both the file and an answer, so nothing was loaded. {cure}")
    try:
        answer = input(f"Load {name} as {resource.kind.name}? [yes/no]: ")
    except EOFError:
        raise Refusal(f"There was no answer, so nothing was loaded. {cure}") from None
    if answer.strip().lower() not in ("yes", "y"):
        raise Refusal("Import cancelled: nothing was loaded.")


@contextmanager
def _saved(name: str, encoding: str | None) -> Iterator[Path]:
    """A file that the intake can read more than once, in an encoding that it can tell."""
    with TemporaryDirectory(prefix="pawl-") as folder:
        path = Path(name)
        if name == STANDARD_INPUT:
            with (path := Path(folder, "input")).open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
        yield _as_utf8(path, encoding, Path(folder, "utf-8")) if encoding and path.is_file() else path


def _as_utf8(path: Path, encoding: str, copy: Path) -> Path:
    try:
        with path.open("rb") as file:
            if file.read(len(ZIP)) in (ZIP, OLD_EXCEL):
                return path
            file.seek(0)
            with copy.open("w", encoding="utf-8", newline="") as target:
                shutil.copyfileobj(io.TextIOWrapper(file, encoding, newline=""), target)
    except PermissionError:
        return path  # The intake says so.
    except UnicodeError:
        raise Refusal(f"The file is not in {encoding}. Leave out --encoding, and Pawl will find it.") from None
    return copy


def _import_dataset(resource: FactResource, path: Path, source: str, file_format: Any, details: dict) -> LoadResult:
    """For a format that Pawl does not read, and for a resource whose hooks need the whole dataset."""
    file_format = file_format or find_format(Path(source).suffix.lstrip(".") or "CSV", None)
    try:
        content = path.read_bytes()
        text = None if file_format.is_binary() else content.decode(encoding_of(path, content[:4096]))
        dataset = file_format.create_dataset(content if text is None else text)
    except Refusal:
        raise
    except Exception as error:  # Each format's reader has errors of its own.
        cause = f"the file cannot be read as {type(file_format).__name__} ({str(error) or type(error).__name__})"
        raise FileRefused([Fault(None, "", "", cause)]) from error
    result = resource.import_data(dataset, file_name=source, **details)
    if result.has_errors() or result.load_result is None:
        raise result.refusal or Refusal(f"Nothing was loaded: {result.base_errors[0].error}")
    return result.load_result
