from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from billing.models import Run
from billing.services.runs import issuing, runs
from billing.services.runs.run_types import RUN_TYPES
from common.calendar import months
from common.errors import Refusal
from common.text import count_of, show_pounds, some_of
from pawl.management.base import PawlCommand, month


class Command(PawlCommand):
    help = "Bills and issues a month, or each month of a range. An issued run is left as it is."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("first", type=month, metavar="YYYY-MM")
        parser.add_argument("last", type=month, metavar="YYYY-MM", nargs="?")
        parser.add_argument("--type", type=str.lower, choices=list(RUN_TYPES), help="By default, all that can be made.")
        parser.add_argument("--draft", action="store_true", help="Make drafts, and do not issue them.")

    def run(self, as_of: date, **options: Any) -> None:
        first, last = options["first"], options["last"] or options["first"]
        if last < first:
            raise Refusal(f"The range ends ({last:%Y-%m}) before it starts ({first:%Y-%m}).")
        warnings: set[str] = set()
        told: set[str] = set()
        with self.progress("Billing") as progress:
            for billed in runs.bill(
                list(months(first, last)), as_of, only=options["type"], draft=options["draft"], progress=progress
            ):
                if billed.run is None:
                    self.stderr.write(billed.skipped)
                    continue
                self.describe(billed.run, "already issued" if billed.was_issued else billed.run.state)
                for warning in billed.warnings:  # At once, since a later month may be refused.
                    if warning not in told:
                        told.add(warning)
                        self.warn(warning)
                warnings.update([] if billed.was_issued else issuing.warnings_for(billed.run))
        for warning in sorted(warnings):
            self.warn(warning)

    def describe(self, run: Run, state: str) -> None:
        nets = list(run.invoices.values_list("net_pence", flat=True))
        holds: dict[str, list[str]] = {}
        for cause, mprn in run.holds.order_by("site_id").values_list("cause", "site").distinct().iterator():
            holds.setdefault(cause, []).append(mprn)
        summary = f"{count_of(len(nets), 'invoice')}, {show_pounds(sum(nets))} net" if nets else "nothing to bill"
        self.stdout.write(f"{run.month:%Y-%m} {run.type}: {state}, {summary}.")
        for cause, mprns in holds.items():
            self.warn(f"{run.month:%Y-%m} {run.type}: {count_of(len(mprns), 'site')} held ({some_of(mprns)}). {cause}")
