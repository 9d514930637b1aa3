from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from pawl.management.base import PawlCommand
from pawl.server import DEFAULT_PORT, serve


class Command(PawlCommand):
    help = "Serves the site."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=DEFAULT_PORT, help="0 takes any port that is free.")

    def run(self, as_of: date, **options: Any) -> None:
        serve(options["port"], self.announce)

    def announce(self, url: str) -> None:
        self.stdout.write(f"Pawl is at {url} (Ctrl+C stops it).")
        self.stdout.flush()
