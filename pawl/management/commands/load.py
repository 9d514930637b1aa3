from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.errors import FileRefused
from common.intake import grouped
from common.services.loading import KINDS, load_file
from pawl.management.base import PawlCommand

FAULTS_BEFORE_SUMMARY = 20


class Command(PawlCommand):
    help = "Loads a CSV, TSV or workbook. A file with any fault loads nothing, and loading one twice changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=sorted(KINDS), metavar="KIND", help=", ".join(sorted(KINDS)))
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="Check the file and count its changes.")
        parser.add_argument("--reason", default="", help="Kept in the history of each row that is written.")

    def run(self, as_of: date, **options: Any) -> None:
        kind, path, dry_run = KINDS[options["kind"]], options["file"], options["dry_run"]
        try:
            with self.progress(f"Loading {kind.name}") as progress:
                intake = load_file(
                    kind, path, reason=options["reason"], dry_run=dry_run, progress=progress, as_of=as_of
                )
        except FileRefused as refusal:
            self.list_faults(refusal)
            raise
        for warning in intake.warnings:
            self.warn(warning)
        self.stdout.write(f"{kind.name}: {intake.counts()}{' (a dry run: nothing was stored)' * dry_run}.")

    def list_faults(self, refusal: FileRefused) -> None:
        for warning in refusal.warnings:
            self.warn(warning)
        self.stderr.write("\n".join(map(str, refusal.faults)))
        if len(refusal.faults) > FAULTS_BEFORE_SUMMARY:
            self.stderr.write("\nBy cause:")
            for cause, faults in grouped(refusal.faults):
                self.stderr.write(f"{len(faults):>9,}  {cause}")
