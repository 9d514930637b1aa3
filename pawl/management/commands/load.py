from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from textwrap import wrap
from typing import Any

from django.core.management.base import CommandParser
from rich import box
from rich.table import Column, Table

from common.effect_wording import effect_lines
from common.errors import FileRefused
from common.intake import grouped
from common.services.load_previews import LoadPreview
from common.services.loading import KINDS, FileKind, LoadResult, load_file
from pawl.management.base import PawlCommand

FAULTS_BEFORE_SUMMARY = 20
PASS_BREAKER_HELP = "For history: load quantities that are above the market breaker, and do not hold them."


class Command(PawlCommand):
    help = "Loads a CSV, TSV or workbook. A file with any fault loads nothing, and loading one twice changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=sorted(KINDS), metavar="KIND", help=", ".join(sorted(KINDS)))
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="Check the file, and show what it would change.")
        parser.add_argument("--reason", default="", help="Kept in the history of each row that is written.")
        parser.add_argument("--pass-breaker", action="store_true", help=PASS_BREAKER_HELP)

    def run(self, as_of: date, **options: Any) -> None:
        kind, path, dry_run = KINDS[options["kind"]], options["file"], options["dry_run"]
        with self.listing_faults(), self.progress(f"Loading {kind.name}") as progress:
            details = {name: options[name] for name in ("reason", "pass_breaker")}
            intake = load_file(kind, path, dry_run=dry_run, progress=progress, as_of=as_of, **details)
        self.show_result(kind, intake)

    @contextmanager
    def listing_faults(self) -> Iterator[None]:
        try:
            yield
        except FileRefused as refusal:
            self.list_faults(refusal)
            raise

    def show_result(self, kind: FileKind, intake: LoadResult) -> None:
        for warning in intake.warnings:
            self.warn(warning)
        if intake.published:
            self.stdout.write(f"Read as {intake.published}.")
        self.stdout.write(f"{kind.name}: {intake.counts()}{' (a dry run: nothing was stored)' * intake.dry_run}.")
        if intake.effect:
            self.stdout.write("\n".join(effect_lines(intake.effect)))
        if intake.is_kept and not intake.dry_run:
            self.stdout.write(f"This is load {intake.load.pk}.")
        for preview in intake.exhibits:
            self.show(preview)

    def show(self, exhibit: LoadPreview) -> None:
        self.stdout.write("\n".join(["", exhibit.title, *wrap(exhibit.lead, 120)]))
        if not exhibit.rows:
            return
        words = len(exhibit.headings) - exhibit.figures
        columns = (
            Column(heading, justify="left" if place < words else "right", overflow="fold")
            for place, heading in enumerate(exhibit.headings)
        )
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in filter(None, [*exhibit.rows, exhibit.total]):
            table.add_row(*row)
        self.print_table(table)

    def list_faults(self, refusal: FileRefused) -> None:
        for warning in refusal.warnings:
            self.warn(warning)
        self.stderr.write("\n".join(map(str, refusal.faults)))
        if len(refusal.faults) > FAULTS_BEFORE_SUMMARY:
            self.stderr.write("\nBy cause:")
            for cause, faults in grouped(refusal.faults):
                self.stderr.write(f"{len(faults):>9,}  {cause}")
