from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.errors import FileRefused
from common.text import show_pounds, some_of
from pawl.management.base import PawlCommand
from pawl.management.commands import load
from pawl.management.commands.report import FORMATS, write_report
from pawl.management.wording import wants_text, with_examples
from reporting.rules.invoice_check import STATUS_NAMES, Finding
from reporting.services.invoice_check import tables
from reporting.services.invoice_check.invoice_check import check_invoice

FINDINGS_SHOWN = 50
EXAMPLES = """\
the file:
  mprn,month,code,amount
  7100000008,2026-01,SRA,3482.20
  The month is the invoice's, so a ratchet of December is in January. Amounts are pounds, before VAT.

examples:
  pawl check-invoice january.csv --shipper AAA
  pawl check-invoice january.xlsx --output differences.xlsx
  pawl check-invoice some-lines.csv --listed-only
"""


class Command(PawlCommand):
    help = "Checks lines that someone else billed, and gives each difference with Pawl's working. It stores nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        with_examples(parser, EXAMPLES)
        parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, JSON or a workbook.")
        parser.add_argument("--shipper", type=str.upper, default="", help="Who was billed, if the file does not say.")
        parser.add_argument("--listed-only", action="store_true", help="Seek missing lines only at the file's sites.")
        parser.add_argument("--format", choices=("text", *FORMATS), help="By default --output's ending, or else text.")
        parser.add_argument("--output", type=Path, metavar="FILE", help="By default, standard output.")

    def run(self, as_of: date, **options: Any) -> None:
        in_words = wants_text(options)
        try:
            with self.progress("Checking") as progress:
                check = check_invoice(
                    options["file"], as_of, options["shipper"], listed_only=options["listed_only"], progress=progress
                )
        except FileRefused as refusal:
            load.Command(self.stdout._out, self.stderr._out).list_faults(refusal)
            raise
        for warning in check.warnings:
            self.warn(warning)
        if not in_words:
            write_report(self, tables.findings_sheet(check), options)
            self.stderr.write(f"{tables.scope(check)} {tables.verdict(check)}")
            return
        for finding in check.findings[:FINDINGS_SHOWN]:
            self.show(finding)
        if len(check.findings) > FINDINGS_SHOWN:
            self.stdout.write(f"Those are the largest {FINDINGS_SHOWN}. --output FILE has them all.")
        self.stdout.write(f"{tables.scope(check)}\n{tables.verdict(check)}")

    def show(self, one: Finding) -> None:
        mprn, month, code, shipper = one.key
        rows = one.billed.rows
        amounts = [f"billed {show_pounds(one.billed.pence)} (row{'s' * (len(rows) > 1)} {some_of(rows)})"] * bool(rows)
        if one.pawl_pence is not None and (pence := one.difference_pence):
            amounts += [f"due {show_pounds(one.pawl_pence)}"]
            amounts += [f"{show_pounds(abs(pence))} too {'much' if pence > 0 else 'little'}"]
        named = " ".join(filter(None, (mprn, f"{month:%Y-%m}", code, shipper)))
        self.stdout.write(f"{named}  {STATUS_NAMES[one.status]}{': ' * bool(amounts)}{', '.join(amounts)}")
        for line in filter(None, (one.note, *tables.working_lines(one))):
            self.stdout.write(f"    {line}")
        self.stdout.write("")
