"""A whole comparison: at once if it is small, and otherwise as a job whose stored cells can be drilled into."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.contrib.auth.models import User

from common import db
from common.calendar import parse_month
from common.errors import Refusal
from common.models import Job
from common.money import pounds
from common.services import dispatch, jobs
from reporting.models.stored import StoredReport
from reporting.rules.comparison.comparison import Cell
from reporting.services.comparison.comparison import Comparison, LedgerTotals, Question, ask, candidates, compare_sites
from reporting.services.comparison.tables import totals_table, unpriced_warnings
from reporting.services.reports import stored
from reporting.services.reports.packing import pack
from reporting.services.reports.reports import STAFF
from reporting.services.reports.results import Figure, Result, Show

SITES_IN_A_SHARD = 1_000
MOST_REPLAYS_AT_ONCE = 5_000
"""Sites times rule sets. A page should not keep its reader waiting for more."""
_WHO = ("mprn", "name", "shipper", "network", "class", "band")


def is_large(question: Question, mprns: Sequence[str]) -> bool:
    return len(mprns) * len(question.scenarios) > MOST_REPLAYS_AT_ONCE


def compare(question: Question, progress: jobs.Progress = jobs.no_progress) -> Comparison:
    """Waits for the answer. Workers share a large one, if there are any."""
    mprns = candidates(question.span)
    if not is_large(question, mprns):
        return compare_sites(question, mprns)
    report = COMPARISON.submit(_title(question), _params(question))
    job = dispatch.resume_and_wait(report.job, progress)
    if job.state != Job.State.DONE:
        raise Refusal(f"The comparison did not finish. {job.error or 'It was cancelled.'}")
    return read_back(report)


def start(question: Question, user: User | None) -> StoredReport:
    """A second press of the button finds the first one's job."""
    report = latest(question)
    if report and report.job.state in Job.ACTIVE:
        return report
    return COMPARISON.start(_title(question), _params(question), user)


def latest(question: Question) -> StoredReport | None:
    """The last job that was asked this very question, which includes the day."""
    asked = StoredReport.objects.filter(name=COMPARISON.name, job__params__asked=pack(_params(question)))
    return asked.select_related("job").order_by("pk").last()


def read_back(report: StoredReport) -> Comparison:
    result = stored.result_of(report)
    months: dict[str, Any] = {}

    def cell(row: Sequence[Any]) -> Cell:
        month, billing_month, code, *amounts, cause = row[len(_WHO) :]
        when = [months.get(text) or months.setdefault(text, parse_month(text)) for text in (month, billing_month)]
        return Cell._make((*row[: len(_WHO)], *when, code, tuple(int((one or 0) * 100) for one in amounts), cause))

    books = LedgerTotals(*(int(figure.value * 100) for figure in result.figures))
    return Comparison(_question(stored.params_of(report)), list(map(cell, result.rows)), books)


def _title(question: Question) -> str:
    return f"Regime comparison of {question.span}: {'; '.join(one.label for one in question.scenarios)}"


def _params(question: Question) -> stored.Params:
    specs = [scenario.spec for scenario in question.scenarios]
    return {"as_of": question.as_of, **vars(question.span), "specs": specs}


def _question(params: stored.Params) -> Question:
    return ask(**params)


def _plan(params: stored.Params) -> list[Any]:
    return list(db.chunked(candidates(_question(params).span), SITES_IN_A_SHARD))


def _work(params: stored.Params, mprns: Sequence[str]) -> Any:
    found = compare_sites(_question(params), mprns)
    return found.cells, found.books


def _finish(params: stored.Params, findings: Iterator[Any]) -> Result:
    question, billed, credited = _question(params), 0, 0
    cells: list[Cell] = []
    for found, books in findings:
        cells += map(Cell._make, found)
        billed, credited = billed + books[0], credited + books[1]
    specs = [scenario.spec for scenario in question.scenarios]
    rows = (
        (
            *cell[: len(_WHO)],
            *(f"{cell.month:%Y-%m}", f"{cell.billing_month:%Y-%m}", cell.code),
            *(None if cell.unpriced else pounds(pence) for pence in cell.pence),
            cell.unpriced,
        )
        for cell in cells
    )
    return Result(
        "charges",
        (*_WHO, "month", "billing_month", "code", *specs, "not_priced"),
        rows,
        title="Every ratchet charge, and each capacity charge that differs",
        shown={scenario.spec: Show(scenario.label, "pounds") for scenario in question.scenarios},
        figures=[
            Figure("Ratchet charges invoiced", pounds(billed), "pounds"),
            Figure("Agreed credits", pounds(credited), "pounds"),
        ],
        summaries=[totals_table(question, cells, by) for by in ((), ("shipper",), ("network",), ("class",), ("band",))],
        warnings=unpriced_warnings(cells),
    )


COMPARISON = stored.register_long(stored.LongReport("comparison", STAFF, _finish, _plan, _work))
