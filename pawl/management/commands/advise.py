from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from rich import box
from rich.table import Table as TextTable

from common.errors import Refusal
from common.services import dispatch
from pawl.management.base import PawlCommand, day, whole
from pawl.management.commands.report import FORMATS, write_report
from pawl.management.wording import wants_text
from register.services.access.visibility import ShipperScope
from reporting.admin.reports.cells import in_words, is_number, show_of
from reporting.rules.adviser import caveats
from reporting.rules.adviser.advice import Question
from reporting.services.adviser import display, ranking
from reporting.services.adviser.sites import advice_for
from reporting.services.reports import stored
from reporting.services.reports.results import Result, Table

WIDEST = 28


class Command(PawlCommand):
    help = "Finds the SOQ (booked daily capacity) that would have cost a site least. With no MPRN, ranks the sites."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("site", nargs="?", metavar="MPRN")
        parser.add_argument("--mprn", help="The same as MPRN.")
        parser.add_argument("--shipper", type=str.upper, help="Rank only its sites.")
        parser.add_argument("--network", type=str.upper, help="Rank only its sites.")
        parser.add_argument("--own-days", action="store_true", help="Use only the days that --shipper held each site.")
        parser.add_argument(
            "--from",
            dest="start",
            type=day,
            metavar="DATE",
            help="When the booking takes effect. By default, the first day on which it may be a reduction.",
        )
        parser.add_argument("--shq", type=whole, help="A new SHQ to book with it, for one site.")
        parser.add_argument("--rates-on", type=day, metavar="DATE", help="Ignore tariffs that start after this day.")
        parser.add_argument(
            "--format", choices=("text", *FORMATS), help="By default the output's ending, or else text."
        )
        parser.add_argument("--output", type=Path, metavar="FILE", help="By default, standard output.")
        parser.add_argument("--table", metavar="NAME", help="For one site: curve or winters, in place of the choices.")

    def run(self, as_of: date, **options: Any) -> None:
        if options["site"] and options["mprn"]:
            raise Refusal("Give the MPRN once.")
        in_text = wants_text(options)
        question = Question(as_of, options["start"], options["shq"], options["rates_on"])
        params = ranking.asked(question, options["shipper"], options["network"], options["own_days"])
        if mprn := options["site"] or options["mprn"]:
            result, summary = self.one_site(mprn.strip(), question, options)
        else:
            result, summary = self.portfolio(params), ""
        if not in_text:
            write_report(self, result, options)
            return
        tables = [result.table(options["table"])] if options["table"] else result.tables()
        figures = [f"{one.label}: {in_words(one.value, one.kind)}" for one in result.figures]
        self.stdout.write("\n".join([result.scope, *([summary] if summary else figures)]))
        for table in tables:
            self.show(table)
        for warning in result.warnings:
            self.warn(warning)

    def one_site(self, mprn: str, question: Question, options: dict[str, Any]) -> tuple[Result, str]:
        if options["network"] or (options["shipper"] and not options["own_days"]):
            raise Refusal("--shipper and --network choose sites to rank. Give them, or an MPRN.")
        sight = ShipperScope(options["shipper"], question.as_of) if options["own_days"] else None
        advice = advice_for(mprn, question, sight)
        return display.report(mprn, advice), caveats.summary(advice)

    def portfolio(self, params: stored.Params) -> Result:
        if params["question"]["shq"]:
            raise Refusal("--shq is for one site. Give its MPRN.")
        report = ranking.RANKING.submit(ranking.title_of(params), params)
        with self.progress("Advising") as progress:
            dispatch.resume_and_wait(report.job, progress)
        return stored.result_of(report)

    def show(self, table: Table) -> None:
        rows = list(table.rows)
        self.stdout.write(f"\n{table.title}")
        if not rows:
            self.stdout.write(table.empty)
            return
        shows = {place: show for place, name in enumerate(table.columns) if not (show := show_of(table, name)).hidden}
        text = TextTable(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
        for place, show in shows.items():
            cells = [in_words(row[place], show.kind) for row in rows]
            # Headings and prose may wrap, but no word or figure is ever cut short.
            longest = max(len(word) for words in (show.heading, *cells) for word in words.split())
            width = max(longest, min(WIDEST, max(map(len, cells))))
            numeric = any(is_number(row[place]) for row in rows)
            text.add_column(show.heading, justify="right" if numeric else "left", width=width, overflow="fold")
        for row in rows:
            text.add_row(*(in_words(row[place], show.kind) for place, show in shows.items()))
        self.print_table(text)
        self.stdout.write(table.note)
