from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from common.effect_wording import effect_lines
from common.errors import Refusal
from common.text import count_of, show_day
from pawl.management.base import PawlCommand, whole
from settlement.models.held import HeldChange
from settlement.services.held import deciding

LISTED = 20


class Command(PawlCommand):
    help = "Shows held changes and their effect, or accepts or rejects them. `pawl report held-changes` lists them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("ids", type=whole, nargs="*", metavar="ID", help="Of a held change.")
        parser.add_argument(
            "--load", type=whole, metavar="LOAD", help="The batch: all of this load's that are undecided."
        )
        decision = parser.add_mutually_exclusive_group()
        decision.add_argument("--accept", metavar="REASON", help="Make facts of them.")
        decision.add_argument("--reject", metavar="REASON", help="Leave the facts as they are.")

    def run(self, as_of: date, **options: Any) -> None:
        if bool(options["ids"]) == (options["load"] is not None):
            raise Refusal("Give the ids of held changes, or else --load. `pawl report held-changes` has both.")
        keys = sorted(set(options["ids"])) or deciding.of_load(options["load"])
        counted = count_of(len(keys), "held change")
        if options["reject"] is not None:
            deciding.reject(keys, options["reject"], as_of=as_of)
            self.stdout.write(f"Rejected {counted}. The facts are as they were.")
        elif options["accept"] is not None:
            intake = deciding.accept(keys, options["accept"], as_of=as_of)
            self.stdout.write("\n".join([f"Accepted {counted}: {intake.counts()}.", *effect_lines(intake.effect)]))
        else:
            self.show(keys)
            self.stdout.write("\n".join(["If accepted:", *effect_lines(deciding.preview(keys, as_of=as_of).effect)]))
            self.stdout.write("Nothing was decided. Give --accept or --reject, with a reason.")

    def show(self, keys: list[int]) -> None:
        for change in HeldChange.objects.filter(pk__in=keys[:LISTED]).order_by("pk"):
            self.stdout.write(f"{change}, sent by {change.sender}. {change.explanation}")
            for row, before in deciding.rows_of(change):
                figures = f"{'nothing' if before is None else f'{before:,}'} → {row.value:,}"
                self.stdout.write(f"  {show_day(row.day)}: {figures}{' (superseded)' * row.superseded}")
        if len(keys) > LISTED:
            self.stdout.write(f"And {len(keys) - LISTED:,} more.")
