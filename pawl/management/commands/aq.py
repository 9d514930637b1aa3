from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from common.calendar import next_month
from common.text import count_of, show_day, show_month
from pawl.management.base import PawlCommand, month
from settlement.services.aq import running


class Command(PawlCommand):
    help = "Recalculates annual quantities (AQs) from the meter reads up to this month's end that are not yet used."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("month", type=month, metavar="YYYY-MM")

    def run(self, as_of: date, **options: Any) -> None:
        name, due = show_month(options["month"]), next_month(options["month"])
        with self.progress("Calculating AQs") as progress:
            found = running.calculate(options["month"], as_of, progress=progress)
        if found is None:
            self.stdout.write(f"{name}: no read is dated up to the month's end, so no AQ changes.")
            return
        self.warn_if_future(as_of, "New AQs and their notices are dated from it.")
        made = [f"{count_of(count, 'new AQ')} from {show_day(day)}" for day, count in found.new.items()]
        self.stdout.write(
            f"{name}: {', '.join(made) or 'no new AQ'}. In all, {found.calculated:,} calculated and "
            f"{found.rolled_over:,} rolled over, {found.held:,} of them held."
        )
        if any(day > due for day in found.new):
            self.warn(f"An AQ is never backdated, and it is too late for {show_day(due)}, so some start later.")
        for gap in found.gaps:
            self.warn(f"{count_of(gap.sites, 'site')} held, such as {gap.mprn}. {gap.reason}")
        if unnamed := found.held - sum(gap.sites for gap in found.gaps):
            self.warn(f"{count_of(unnamed, 'more site')} held. The aq-rollovers report lists them all.")
