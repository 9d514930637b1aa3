from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from pawl.management.base import PawlCommand
from pawl.server import DEFAULT_PORT, serve


class Command(PawlCommand):
    help = "Serves the back office and the API. With no REDIS_URL, it also does the jobs and the schedule."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=DEFAULT_PORT, help="0 takes any port that is free.")

    def handle(self, *args: Any, as_of: date | None = None, **options: Any) -> None:
        # The server outlives today, so only a day that was asked for is passed on.
        super().handle(*args, as_of=as_of, given_day=as_of, **options)

    def run(self, as_of: date, **options: Any) -> None:
        serve(options["port"], self.announce, options["given_day"])

    def announce(self, url: str) -> None:
        self.stdout.write(f"Pawl is at {url} (Ctrl+C stops it).")
        self.stdout.flush()
