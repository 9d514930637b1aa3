from argparse import ArgumentTypeError
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from rich import box
from rich.table import Column, Table

from billing.rules.runs.entries import CHARGE_NAMES
from common.errors import Refusal
from common.text import count_of, show_day, show_period, show_pounds
from pawl.management.base import PawlCommand, month
from pawl.management.commands.report import FORMATS, write_report
from pawl.management.wording import wants_text, with_examples
from ratchets.rules.replay.regimes import REGIMES, TREATMENT_NAMES
from register.rules.registration import DM_CLASSES
from reporting.rules.comparison.comparison import Cell
from reporting.rules.comparison.scenarios import IN_FORCE, PRESETS
from reporting.rules.comparison.totals import DIMENSIONS, grouped, narrowed, total
from reporting.services.comparison import tables
from reporting.services.comparison.background import compare
from reporting.services.comparison.comparison import Question, SiteComparison, ask, compare_site
from reporting.services.comparison.scenarios import split_specs
from tariffs.rules.rates import BANDS

SITES_SHOWN = 10
EXAMPLES = f"""\
a rule set:
  A regime ({", ".join(REGIMES)}) or {IN_FORCE}, and then any of these, with commas between:
  incentive=25%  reductions=stop|slice  shipper_change=curtail|ignore  pmc_rules=yes|no
  premium_uplift=20%  breach_multiplier=2  soft_landing_months=6

examples:
  pawl compare                                     the rules in force and the five regimes, last winter
  pawl compare 2025-10 2026-05 --by network        October to May, by network
  pawl compare --rules 0619B,incentive=25%         one change, against the rules in force
  pawl compare --rules pmc_rules=no                the rules in force, without 0684
  pawl compare --preset options                    Option 1 (stop) against Option 2 (slice)
  pawl compare --against standard --rules 0619,0619A
  pawl compare --mprn 7100000008                   one site, with its working under each rule set
  pawl compare --by shipper,site --output who-pays.xlsx
"""


def dimensions(text: str) -> list[str]:
    names = [name.strip().lower().replace("_", "-").replace("mprn", "site") for name in text.split(",")]
    if unknown := [name for name in names if name not in DIMENSIONS]:
        raise ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(DIMENSIONS)}.")
    return names


def months_asked(options: dict[str, Any]) -> tuple[date | None, date | None]:
    """In any one of the ways that `pawl bill` and `pawl report` take them."""
    ways = [(options["first"], options["last"]), (options["named_first"], options["named_last"])]
    given = [pair for pair in (*ways, (options["month"], options["month"])) if any(pair)]
    if len(given) > 1:
        raise Refusal("Give the months one way: as FROM and TO, with --from and --to, or with --month.")
    if not given:
        return None, None
    if any(ways[1]) and not all(ways[1]):
        raise Refusal("Give both --from and --to, or else --month.")
    return given[0]


class Command(PawlCommand):
    help = "Prices real history under several rule sets, and shows who pays more and who less. It bills nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        with_examples(parser, EXAMPLES)
        months = {"nargs": "?", "type": month}
        add: Any = parser.add_argument
        add("first", metavar="FROM", help="YYYY-MM. By default, the latest winter with a ratchet.", **months)
        add("last", metavar="TO", help="YYYY-MM, included. By default, FROM.", **months)
        add("--from", dest="named_first", type=month, metavar="YYYY-MM", help="The same as FROM.")
        add("--to", dest="named_last", type=month, metavar="YYYY-MM", help="The same as TO.")
        add("--month", type=month, metavar="YYYY-MM", help="The same as FROM alone.")
        add("--billing-months", action="store_true", help="The months are those of invoices, not of gas days.")
        rules = {"type": split_specs, "action": "extend", "default": [], "metavar": "RULE_SET"}
        add("--rules", "--regime", help="One to try. Give it again for more.", **rules)
        add("--against", metavar="RULE_SET", help=f"What the others are measured against. By default, {IN_FORCE}.")
        add("--preset", choices=list(PRESETS), help="Some rule sets to start from. With no --rules, regimes.")
        add("--by", type=dimensions, action="extend", help=f"One or more of {', '.join(DIMENSIONS)}.")
        for name in ("shipper", "network", "mprn"):
            add(f"--{name}", type=str.upper)
        add("--class", choices=[str(number) for number in DM_CLASSES])
        add("--band", type=str.lower, choices=BANDS, help="Of AQ.")
        add("--code", type=str.upper, choices=list(CHARGE_NAMES), metavar="CODE")
        add("--format", choices=("text", *FORMATS), help="By default the output file's ending, or else text.")
        add("--output", type=Path, metavar="FILE", help="By default, standard output.")

    def run(self, as_of: date, **options: Any) -> None:
        preset = options["preset"] or (None if options["rules"] else "regimes")
        baseline, *others = PRESETS[preset].specs if preset else [IN_FORCE]
        specs = [options["against"] or baseline, *[baseline] * bool(preset), *others, *options["rules"]]
        question = ask(as_of, *months_asked(options), specs, options["billing_months"])
        only = {name: options[name] for name in ("shipper", "network", "class", "band", "code") if options[name]}
        tables.check_narrowing(only)
        with self.progress("Comparing") as progress:
            found = compare_site(question, options["mprn"]) if options["mprn"] else compare(question, progress)
        cells, by = narrowed(found.cells, only), list(dict.fromkeys(options["by"] or ()))
        for warning in tables.warnings(found, cells):
            self.warn(warning)
        if not wants_text(options):
            write_report(self, tables.totals_table(question, cells, by), options)
            return

        narrowing = {**only, "MPRN": options["mprn"]} if options["mprn"] else only
        self.stdout.write(", ".join([f"Ratchet charges of {question.span}", *map(" ".join, narrowing.items())]))
        self.stdout.write(f"{question.scenarios[0].label}: {tables.descriptions(question)[0]}")
        if not cells:
            self.stdout.write("Nothing is charged under any of these rule sets.")
        else:
            self.show_totals(question, cells)
            self.show_groups(question, cells, by or ["code" if options["mprn"] else "shipper"])
        if isinstance(found, SiteComparison):
            self.stdout.write("")
            self.show_working(found)
        elif cells and not by:
            self.show_groups(question, cells, ["site"], SITES_SHOWN)
        self.stdout.write("")
        for words in filter(None, ("" if only else tables.beside_the_ledger(found), tables.left_out(cells))):
            self.stdout.write(words)

    def show_totals(self, question: Question, cells: Sequence[Cell]) -> None:
        titles = ("Ratchet charges", "Their change", "Change in capacity", "Change in all", "Sites up", "Sites down")
        table, whole = _table(["Rule set"], titles), total(cells, len(question.scenarios))
        for scenario, one in zip(question.scenarios, whole.figures, strict=True):
            changes = map(tables.show_change, (one.charges_difference, one.capacity_difference, one.difference))
            figures = [show_pounds(one.charges), *changes, f"{one.sites_more:,}", f"{one.sites_less:,}"]
            table.add_row(scenario.label, *(["Not priced"] if whole.is_unknown else figures))
        self.print_table(table)

    def show_groups(self, question: Question, cells: Sequence[Cell], by: Sequence[str], most: int = 0) -> None:
        labels = [scenario.label for scenario in question.scenarios]
        groups, which = grouped(cells, len(labels), by), ""
        if most:
            which = f", for the {most} of {count_of(len(groups), 'site')} that move most" * (len(groups) > most)
            groups = sorted(groups, key=lambda group: -group.swing)[:most]
        self.stdout.write(f"\nRatchet charges under the first rule set, and the change in all under the others{which}:")
        table = _table([DIMENSIONS[name].title for name in by], labels)
        for group in groups:
            first, *others = group.figures
            figures = [show_pounds(first.charges), *(tables.show_change(one.difference) for one in others)]
            table.add_row(*group.key, *(["Not priced"] if group.is_unknown else figures))
        self.print_table(table)

    def show_working(self, found: SiteComparison) -> None:
        say, question = self.stdout.write, found.question
        for index, (scenario, outcome) in enumerate(zip(question.scenarios, found.outcomes, strict=True)):
            if (twin := found.outcomes.index(outcome)) < index:
                say(f"{scenario.label}: the same rules as {question.scenarios[twin].label}.\n\n")
                continue
            say(f"{scenario.label}:")
            for one in outcome.replay.ratchets:
                if (ratchet := one.ratchet).day in question.span.events:
                    say(
                        f"  {show_day(ratchet.day)}: {ratchet.kwh:,} kWh, SOQ from {ratchet.soq_before:,} to "
                        f"{ratchet.soq_after:,}. {TREATMENT_NAMES[one.treatment]}."
                    )
            for charge in (*outcome.charges, *outcome.capacity):
                working, waived = charge.working(), ", waived" * charge.waived
                say(f"  {charge.code} {show_pounds(charge.amount_pence)}{waived}, {show_period(charge.period)}")
                say("\n".join(f"      {line}" for line in (working["rule"], *working["steps"])))
            for cause in outcome.unpriced.values():
                say(f"  Not priced. {cause}")
            say("")


def _table(names: Sequence[str], figures: Sequence[str]) -> Table:
    """A figure is never cut short: on a narrow terminal it is folded."""
    columns = [Column(title, justify="right", overflow="fold") for title in figures]
    return Table(*(Column(name, overflow="fold") for name in names), *columns, box=box.SIMPLE_HEAD)
