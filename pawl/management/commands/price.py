import json
from datetime import date
from typing import Any

from django.core.management.base import CommandParser
from rich import box
from rich.table import Column, Table

from billing.rules.runs.entries import CHARGE_NAMES
from common.errors import Refusal
from common.text import count_of, show_period, show_pounds
from pawl.management.base import PawlCommand, day, whole
from ratchets.rules.calculator import Answer, Question
from ratchets.rules.replay.regimes import REGIMES, TREATMENT_NAMES
from ratchets.services.replay.pricing import price
from tariffs.rules.rates import as_pence


class Command(PawlCommand):
    help = "Works out a site's rates and annual charges, and what one ratchet would cost if its capacity had no cap."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--zone", required=True, help="An exit zone, such as EA1.")
        parser.add_argument("--date", type=day, help="The gas day. By default, today.")
        parser.add_argument("--aq", type=whole, required=True, help="kWh a year.")
        parser.add_argument("--soq", type=whole, required=True, help="kWh a day.")
        parser.add_argument("--offtake", type=whole, help="kWh taken on that day.")
        parser.add_argument("--regime", help=f"{', '.join(REGIMES)}. By default, the rule set in force.")
        parser.add_argument("--class", dest="product_class", type=int, choices=(1, 2, 3, 4), default=2)
        parser.add_argument("--sector", type=str.upper, choices=("D", "I"), default="I")
        parser.add_argument("--days", type=whole, help="The days to back-charge, in place of the Ratchet Period's.")
        parser.add_argument("--format", choices=("text", "json"), default="text")

    def run(self, as_of: date, **options: Any) -> None:
        if options["days"] is not None and options["offtake"] is None:
            raise Refusal("--days is the length of a ratchet's charge, so it needs --offtake.")
        asked = {name: options[name] for name in ("zone", "aq", "soq", "offtake", "product_class", "sector", "days")}
        answer = price(Question(day=options["date"] or as_of, **asked), options["regime"])
        if options["format"] == "json":
            self.stdout.write(json.dumps(answer.as_json(), indent=2))
        else:
            self.show_rates(answer)
            self.show_ratchet(answer)

    def show_rates(self, answer: Answer) -> None:
        table = Table("Code", "Charge", "Formula", _figures("Pence"), _figures("A year"), box=box.SIMPLE_HEAD)
        for code, rate in answer.rates.items():
            annual = show_pounds(answer.annual_pence[code])
            table.add_row(code, CHARGE_NAMES[code], answer.formulas[code], str(as_pence(rate)), annual)
        table.add_row("", "Total", "", "", show_pounds(sum(answer.annual_pence.values())))
        self.print_table(table)

    def show_ratchet(self, answer: Answer) -> None:
        if answer.no_ratchet_because:
            self.stdout.write(f"No ratchet. {answer.no_ratchet_because}")
        if not (assessed := answer.assessed):
            return
        days = assessed.slices[0].period if assessed.slices else None
        over = f", {show_period(days)} ({count_of(days.days, 'day')})" if days else ""
        self.stdout.write(
            f"Ratchet under {answer.rules.regime.name}: {TREATMENT_NAMES[assessed.treatment].lower()}{over}"
        )
        table = Table("Code", "Charge", "Working", _figures("Amount"), box=box.SIMPLE_HEAD)
        for charge in assessed.event.charges:
            working = "\n".join(charge.explain().steps[:-1])
            table.add_row(charge.code, CHARGE_NAMES[charge.code], working, show_pounds(charge.amount_pence))
        table.add_row("", "Total", "", show_pounds(assessed.event.amount_pence))
        self.print_table(table)


def _figures(title: str) -> Column:
    return Column(title, justify="right", no_wrap=True)
