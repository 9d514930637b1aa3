from datetime import date
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.timezone import localtime
from rich import box
from rich.table import Column, Table

from common.effect_wording import effect_lines
from common.models import Load
from common.services.loading import KINDS
from common.services.undoing import undoing
from common.services.undoing.reversals import Undo
from common.text import show_day
from pawl.management.base import PawlCommand, whole

LISTED = 20


class Command(PawlCommand):
    help = "Reverses a whole load. It shows what that would do, and asks. With no LOAD, it lists the latest loads."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("load", nargs="?", type=whole, metavar="LOAD", help="Its number, as `pawl load` gave it.")
        parser.add_argument("--dry-run", action="store_true", help="Show what it would do, and stop.")
        parser.add_argument("--reason", default="", help="Kept in the history of each row. Asked for if not given.")
        parser.add_argument("--no-input", "--noinput", action="store_true", help="Ask nothing. Needs --reason.")
        parser.add_argument("--kind", choices=sorted(KINDS), metavar="KIND", help="List only loads of this kind.")
        parser.add_argument("--latest", type=whole, default=LISTED, metavar="N", help=f"List N loads, not {LISTED}.")

    def run(self, as_of: date, **options: Any) -> None:
        if options["load"] is None:
            self.list_loads(options["kind"], options["latest"])
            return
        load, reason, shown = Load.objects.filter(pk=options["load"]).first(), options["reason"], ""
        if load is None:
            raise CommandError(f"There is no load {options['load']}. `pawl undo` lists the latest.")
        self.stdout.write(f"Load {load.pk}: {load.kind}, {load}, {_when(load)}, {_author(load)}.")
        if options["dry_run"] or not options["no_input"]:
            preview = undoing.preview(load, as_of=as_of)
            self.show(preview)
            if options["dry_run"]:
                self.stdout.write("A dry run: nothing was changed.")
                return
            if self.ask(f"Undo load {load.pk}? [yes/no]: ").lower() not in ("y", "yes"):
                raise CommandError("Nothing was changed.")
            reason, shown = reason or self.ask("Why? "), undoing.digest(preview)
        elif not reason.strip():
            raise CommandError("Say why the load is being undone, with --reason.")
        done = undoing.undo(load, reason=reason, as_of=as_of, shown=shown)
        if not shown:
            self.show(done)
        self.stdout.write(f"Load {load.pk} is undone, by load {done.load.pk}.")

    def ask(self, question: str) -> str:
        try:
            return input(question).strip()
        except EOFError as error:
            raise CommandError("Nobody answered, so nothing was changed. Give --no-input and --reason.") from error

    def show(self, done: Undo) -> None:
        self.stdout.write("\n".join([*undoing.in_words(done), *effect_lines(done.result.effect)]))

    def list_loads(self, kind: str | None, latest: int) -> None:
        loads = Load.objects.filter(cause=None, **{"kind": kind} if kind else {}).defer("effect")
        words = (Column(name, overflow="fold") for name in ("When", "By", "Kind", "Source"))
        figures = (Column(name, justify="right") for name in ("Added", "Corrected", "Voided", "Undone by"))
        table = Table(Column("Load", justify="right"), *words, *figures, box=box.SIMPLE_HEAD, show_edge=False)
        for load in loads.select_related("user", "undone_by").order_by("-pk")[:latest]:
            counts = (f"{count:,}" for count in (load.added, load.changed, load.voided))
            undone_by = str(load.undone_by.pk) if hasattr(load, "undone_by") else ""
            table.add_row(str(load.pk), _when(load), _author(load), load.kind, load.source, *counts, undone_by)
        self.print_table(table)


def _when(load: Load) -> str:
    at = localtime(load.at)
    return f"{show_day(at.date())} {at:%H:%M}"


def _author(load: Load) -> str:
    return str(load.user or "no log-in")
