from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from common.periods import Period
from common.text import count_of, show_day, show_period
from pawl.management.base import PawlCommand, day
from settlement.services.allocation import settling


class Command(PawlCommand):
    help = "Shares out the gas of these days between the shippers. A day that has closed out is left as it is."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("first", type=day, metavar="FROM")
        parser.add_argument("last", type=day, metavar="TO", nargs="?", help="The last gas day; by default, FROM.")

    def run(self, as_of: date, **options: Any) -> None:
        asked = Period.inclusive(options["first"], options["last"] or options["first"])
        with self.progress("Settling") as progress:
            found = settling.settle(asked, as_of, progress=progress)
        self.warn_if_future(as_of, "Days close out as of that date, and cannot be opened again.")
        self.stdout.write(
            f"{show_period(found.period)}: {count_of(found.closed, 'LDZ day')} closed out, "
            f"{found.provisional:,} provisional, {sum(gap.days.days for gap in found.gaps):,} not settled."
        )
        for gap in found.gaps:
            days = " to ".join(sorted({gap.days.start.isoformat(), gap.days.last.isoformat()}))
            self.warn(f"{gap.ldz} is not settled for {show_period(gap.days)} ({days}). Missing: {gap.missing}.")
        for ldz, count in settling.held_open(found.period, as_of).items():
            self.warn(
                f"{ldz} has {count_of(count, 'day')} past close-out left provisional, because DM reads are waiting for "
                "an earlier day's CV. `pawl report reads` names it: load that, and settle again."
            )
        if found.period != asked:
            self.warn(f"Gas days from {show_day(found.period.end)} are not over, and were left.")
