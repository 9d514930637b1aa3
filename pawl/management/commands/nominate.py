from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from common.periods import DAY
from pawl.management.base import PawlCommand, day
from settlement.models.nominations import NominationRun
from settlement.services.allocation import nominating


class Command(PawlCommand):
    help = "Forecasts each shipper's gas for a gas day, from nominations, demand profiles and unidentified gas."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("gas_day", type=day, metavar="DATE", nargs="?", help="By default, tomorrow.")
        parser.add_argument("--final", action="store_true", help="The final run, which closes the day's nominations.")

    def run(self, as_of: date, **options: Any) -> None:
        stage = NominationRun.Stage.FINAL if options["final"] else NominationRun.Stage.INTERIM
        found = nominating.run_on_request(options["gas_day"] or as_of + DAY, stage, as_of)
        self.warn_if_future(as_of, "A final run closes its day's nominations for good.")
        for run in found.made:
            self.stdout.write(f"{run}: DM {run.dm_kwh:,}, NDM {run.ndm_kwh:,} and UIG {run.uig_kwh:,} kWh.")
        for run in found.standing:
            self.stdout.write(f"{run}: already made.")
        for ldz, missing in found.missing.items():
            self.warn(f"{ldz} was not run. Missing: {missing}.")
