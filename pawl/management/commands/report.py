import io
import sys
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.rules.entries import CHARGE_NAMES
from billing.services.run_types import RUN_TYPES
from common import export
from common.errors import Refusal
from pawl.management.base import PawlCommand, month
from ratchets.models.ratchets import STATUSES
from reporting.services.reports import REPORTS, Filters

FORMATS = ("csv", "xlsx", "json")


class Command(PawlCommand):
    help = "Writes a report as CSV, XLSX or JSON."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", choices=list(REPORTS), metavar="NAME", help=", ".join(REPORTS))
        parser.add_argument("--format", choices=FORMATS, help="By default the output file's ending, or else csv.")
        parser.add_argument("--output", type=Path, metavar="FILE", help="By default, standard output.")
        parser.add_argument("--month", type=month, metavar="YYYY-MM")
        for name in ("shipper", "network", "ldz", "mprn", "invoice"):
            parser.add_argument(f"--{name}", type=str.upper)
        parser.add_argument("--code", type=str.upper, choices=list(CHARGE_NAMES), metavar="CODE")
        parser.add_argument("--type", type=str.lower, choices=list(RUN_TYPES))
        parser.add_argument("--status", choices=STATUSES, help="By default, all ratchets but the withdrawn.")
        parser.add_argument("--drafts", action="store_true", help="Drafts, in place of what was issued.")

    def run(self, as_of: date, **options: Any) -> None:
        filters = Filters(as_of, **{field.name: options[field.name] for field in fields(Filters)[1:]})
        sheet, path = REPORTS[options["name"]].run(filters), options["output"]
        ending = path.suffix.lower().lstrip(".") if path else ""
        form = options["format"] or (ending if ending in FORMATS else "csv")
        if path:
            try:
                with path.open("wb") as file:
                    export.write(sheet, form, file)
            except OSError as error:
                raise Refusal(f"{path} cannot be written: {error.strerror}.") from error
        elif form != "xlsx":
            for chunk in export.csv_chunks(sheet) if form == "csv" else export.json_chunks(sheet):
                self.stdout.write(chunk.decode(), ending="")
            self.stdout.flush()
        elif self.stdout.isatty():
            raise Refusal("A workbook cannot be shown here. Give --output FILE.")
        else:
            workbook = io.BytesIO()  # A pipe cannot seek.
            export.write_xlsx(sheet, workbook)
            sys.stdout.buffer.write(workbook.getvalue())
