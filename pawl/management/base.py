"""What every command shares: plain refusals, `--as-of`, and progress on standard error."""

import os
import sys
import time
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import InterfaceError, OperationalError
from rich.console import Console
from rich.progress import Progress as ProgressBar
from rich.table import Table

from common import clock, future, outages
from common.calendar import parse_month
from common.errors import Refusal
from common.intake import Column, Layout, cells, read_rows
from common.services.jobs import Progress
from pawl.install import check_installed

SECONDS_BETWEEN_LINES = 2


def argument(cell: cells.Cell) -> Callable[[str], Any]:
    """An argument is read as the same text in a file would be."""

    def read(text: str) -> Any:
        table = read_rows([{"value": text, "key": "x"}], Layout("", (Column("value", cell), _KEY), ("key",)))
        if table.faults:
            raise ArgumentTypeError(f"{text!r}: {table.faults[0].cause}")
        return table.frame["value"][0]

    return read


_KEY = Column("key", cells.Text())
day = argument(cells.Day())
whole = argument(cells.Whole())


def month(text: str) -> date:
    try:
        return parse_month(text)
    except Refusal as refusal:
        raise ArgumentTypeError(str(refusal)) from refusal


def _drop_output() -> None:
    """Python would complain again as it closed standard output."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class PawlCommand(BaseCommand):
    """A command implements `run`. It makes one call to a service, and puts the answer into words."""

    requires_system_checks: list[str] = []
    needs_database = True
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath"),
        *("--traceback", "--no-color", "--force-color"),
    }

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.add_argument("--as-of", type=day, metavar="DATE", help="Stands in for today.")
        return parser

    def run(self, as_of: date, **options: Any) -> None:
        raise NotImplementedError

    def handle(self, *args: Any, as_of: date | None = None, **options: Any) -> None:
        try:
            if self.needs_database:
                check_installed()
            self.run(as_of or (clock.today() if self.needs_database else clock.real_today()), **options)
            self.stdout.flush()
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal
        except (OperationalError, InterfaceError) as error:
            cure = "Once that is mended, give the same command again: no work is lost."
            raise CommandError(f"The database cannot be used: {outages.cause_of(error).rstrip('.')}. {cure}") from error
        except BrokenPipeError:
            _drop_output()  # The reader, such as `head`, has seen enough.
        except Exception as error:
            if (outage := outages.as_refusal(error)) is None:
                raise
            try:
                sys.stdout.flush()
            except OSError:
                _drop_output()
            raise CommandError(str(outage)) from error

    def run_from_argv(self, argv: list[str]) -> None:
        self.stderr.style_func = None
        super().run_from_argv(argv)

    def warn(self, message: str) -> None:
        self.stderr.write(f"Warning: {message}")

    def warn_if_future(self, as_of: date, consequence: str) -> None:
        for warning in future.warnings_for(as_of, consequence):
            self.warn(warning)

    def print_table(self, table: Table) -> None:
        console = Console(markup=False, highlight=False, width=None if self.stdout.isatty() else 160)
        with console.capture() as captured:
            console.print(table)
        self.stdout.write("\n".join(line.rstrip() for line in captured.get().splitlines()))

    @contextmanager
    def progress(self, label: str) -> Iterator[Progress]:
        """A bar on a terminal. In a log, a line now and then, and nothing for work that is soon over."""
        if self.stderr.isatty():
            with ProgressBar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
                task = bar.add_task(label, total=None)
                yield lambda done, total: bar.update(task, completed=done, total=total)
            return
        told = time.monotonic()

        def tell(done: int, total: int) -> None:
            nonlocal told
            if total and time.monotonic() - told >= SECONDS_BETWEEN_LINES:
                told = time.monotonic()
                self.stderr.write(f"{label}: {done:,} of {total:,}")

        yield tell
