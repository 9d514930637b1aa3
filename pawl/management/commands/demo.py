from collections import Counter
from datetime import date
from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandParser
from rich import box
from rich.table import Column, Table

from billing.models import Invoice
from billing.rules.runs.entries import CHARGE_NAMES
from common.text import count_of, show_day, show_pounds
from pawl.demo import play
from pawl.demo.stage import TODAY
from pawl.management.base import PawlCommand
from pawl.server import DEFAULT_PORT
from ratchets.models import Ratchet
from register.models import SupplyPoint


class Command(PawlCommand):
    help = "Builds a made-up market, bills its winter, and serves it. It refuses a database that holds other data."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--no-serve", action="store_true")
        parser.add_argument("--port", type=int, default=DEFAULT_PORT)

    def run(self, as_of: date, **options: Any) -> None:
        with self.progress("Building the demo") as progress:
            play.build(progress)
        self.show_totals()
        self.stdout.write("Log-ins:")
        for name, password in play.new_passwords().items():
            self.stdout.write(f"  {name:<12} {password}")
        for line in play.greetings():
            self.stdout.write(line)
        if not options["no_serve"]:
            call_command("serve", port=options["port"], stdout=self.stdout, stderr=self.stderr)

    def show_totals(self) -> None:
        invoices = list(Invoice.objects.issued())
        pence: Counter[str] = Counter()
        for invoice in invoices:
            pence.update({total["code"]: total["net_pence"] for total in invoice.totals})
        self.stdout.write(
            f"The demo's day is {show_day(TODAY)}: {count_of(SupplyPoint.objects.count(), 'site')}, "
            f"{count_of(Ratchet.objects.not_withdrawn().count(), 'ratchet')}, "
            f"{count_of(len(invoices), 'invoice')} issued."
        )
        table = Table("Code", "Charge", Column("Billed, net", justify="right"), box=box.SIMPLE_HEAD)
        for code in (code for code in CHARGE_NAMES if code in pence):
            table.add_row(code, CHARGE_NAMES[code], show_pounds(pence[code]))
        table.add_row("", "Total", show_pounds(pence.total()))
        self.print_table(table)
