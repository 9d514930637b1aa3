import io
import re
import sys
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.rules.runs.entries import CHARGE_NAMES
from billing.services.runs.run_types import RUN_TYPES
from common import export, files
from common.calendar import month_of
from common.errors import Refusal
from pawl.management.base import PawlCommand, day, month
from ratchets.models.ratchets import STATUSES
from reporting.services.reports.reports import FILTER_NAMES, REPORTS, Filters
from reporting.services.reports.results import as_result

FORMATS = ("csv", "xlsx", "json")


def first_day(text: str) -> date:
    return month(text) if _is_month(text) else day(text)


def last_day(text: str) -> date:
    return month_of(month(text)).last if _is_month(text) else day(text)


def _is_month(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}-\d\d?", text.strip()))


def add_output_arguments(parser: CommandParser) -> None:
    parser.add_argument("--format", choices=FORMATS, help="By default the output file's ending, or else csv.")
    parser.add_argument("--output", type=Path, metavar="FILE", help="By default, standard output.")
    parser.add_argument("--table", metavar="NAME", help="One of the summaries on its page, in place of its rows.")


def write_report(command: PawlCommand, sheet: export.Sheet, options: dict[str, Any]) -> None:
    """As `add_output_arguments` offers."""
    result, path = as_result(sheet), options["output"]
    sheet = result.table(options.get("table") or result.name)
    for warning in result.warnings:
        command.warn(warning)
    ending = path.suffix.lower().lstrip(".") if path else ""
    form = options["format"] or (ending if ending in FORMATS else "csv")
    if path:
        with files.output(path) as file:
            export.write(sheet, form, file)
    elif form != "xlsx":
        for chunk in export.csv_chunks(sheet) if form == "csv" else export.json_chunks(sheet):
            command.stdout.write(chunk.decode(), ending="")
        command.stdout.flush()
    elif command.stdout.isatty():
        raise Refusal("A workbook cannot be shown here. Give --output FILE.")
    else:
        workbook = io.BytesIO()  # A pipe cannot seek.
        export.write_xlsx(sheet, workbook)
        sys.stdout.buffer.write(workbook.getvalue())


class Command(PawlCommand):
    help = "Writes a report as CSV, XLSX or JSON."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", choices=list(REPORTS), metavar="NAME", help=", ".join(REPORTS))
        add_output_arguments(parser)
        parser.add_argument("--from", dest="first", type=first_day, metavar="DATE", help="A day, or a month.")
        parser.add_argument("--to", dest="last", type=last_day, metavar="DATE", help="A day or a month, included.")
        parser.add_argument("--month", type=month, metavar="YYYY-MM")
        for name in ("shipper", "network", "ldz", "mprn", "invoice"):
            parser.add_argument(f"--{name}", type=str.upper)
        parser.add_argument("--code", type=str.upper, choices=list(CHARGE_NAMES), metavar="CODE")
        parser.add_argument("--type", type=str.lower, choices=list(RUN_TYPES))
        parser.add_argument("--status", choices=STATUSES, help="By default, all ratchets but the withdrawn.")
        parser.add_argument("--drafts", action="store_true", help="Drafts, in place of what was issued.")

    def run(self, as_of: date, **options: Any) -> None:
        filters = Filters(as_of, **{name: options[name] for name in FILTER_NAMES})
        write_report(self, REPORTS[options["name"]].run(filters), options)
