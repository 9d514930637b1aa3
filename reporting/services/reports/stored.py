"""Reports that take long: a job makes one and stores it, and it is then read as often as is wanted."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from itertools import islice
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from common.errors import Refusal
from common.export import Sheet
from common.models import Job
from common.roles import Roles, may_read
from common.services import dispatch, jobs
from common.text import show_day, show_month
from reporting.models.stored import StoredPiece, StoredReport
from reporting.services.reports.packing import pack, unpack
from reporting.services.reports.reports import DRAFT_READERS, FLAGS, REPORTS, Filters, Report
from reporting.services.reports.results import Result, Table, as_result

ROWS_IN_A_PIECE = 2_000
KEPT_FOR = timedelta(days=90)
Params = dict[str, Any]


@dataclass(frozen=True)
class LongReport:
    """`plan(params)` gives the shards, `work(params, shard)` what one finds, and `finish(params, findings)` the result.

    Findings come one at a time, in the order of the plan. They, the shards and the parameters may hold whatever JSON
    can, and dates and decimals. With no `plan` there are no shards, and `finish` does it all.
    """

    name: str
    readers: Roles
    finish: Callable[[Params, Iterator[Any]], Sheet]
    plan: Callable[[Params], list[Any]] = lambda params: []
    work: Callable[[Params, Any], Any] = lambda params, shard: None

    def run(self, params: Params, progress: jobs.Progress = jobs.no_progress) -> Result:
        """Here and now, storing nothing."""
        shards = self.plan(params)

        def findings() -> Iterator[Any]:
            for done, shard in enumerate(shards, start=1):
                yield self.work(params, shard)
                progress(done, len(shards))

        return as_result(self.finish(params, findings()))

    @transaction.atomic
    def submit(self, title: str, params: Params, user: User | None = None) -> StoredReport:
        """Record the job, for `dispatch.launch` or `dispatch.resume_and_wait`."""
        job = jobs.submit(JOB, title, {"asked": pack(params)}, user=user)
        return StoredReport.objects.create(job=job, name=self.name)

    def start(self, title: str, params: Params, user: User | None = None) -> StoredReport:
        stored = self.submit(title, params, user)
        dispatch.launch(stored.job)
        return stored


LONG_REPORTS: dict[str, LongReport] = {}


def register_long(report: LongReport) -> LongReport:
    LONG_REPORTS[report.name] = report
    return report


def start_report(report: Report, filters: Filters, user: User | None = None) -> StoredReport:
    """Any `pawl report`, as a job."""
    report.check(filters)
    given = [(name, getattr(filters, name)) for name in report.filters if getattr(filters, name)]
    title = ", ".join((report.title, *(_in_words(name, value) for name, value in given)))
    return _whole(report, filters.drafts).start(title, asdict(filters), user)


def readable(user: Any) -> QuerySet[StoredReport]:
    names = [name for name, report in _known().items() if may_read(user, report.readers)]
    return StoredReport.objects.filter(name__in=names).select_related("job__user")


def params_of(stored: StoredReport) -> Params:
    return unpack(stored.job.params["asked"])


def result_of(stored: StoredReport) -> Result:
    """Rows are fetched as they are read."""
    stored.refresh_from_db()
    if not stored.outline:
        raise Refusal(stored.job.error or "The report is not ready yet.", code="not_ready")

    def rows(table: Table) -> Iterator[Any]:
        return (row for piece in _pieces(stored, table.name) for row in piece)

    result = unpack(stored.outline)
    return replace(result, rows=rows(result), summaries=[replace(one, rows=rows(one)) for one in result.summaries])


def remove_old(as_of: date) -> None:
    """A failed one stays, since its job may yet be retried."""
    ended = StoredReport.objects.filter(job__state__in=(Job.State.DONE, Job.State.CANCELLED))
    ended.filter(job__finished_at__date__lt=as_of - KEPT_FOR).delete()


def _in_words(name: str, value: Any) -> str:
    if isinstance(value, date):
        return show_month(value) if name == "month" else f"{FLAGS[name]} {show_day(value)}"
    return name if value is True else value


def _whole(report: Report, drafts: bool) -> LongReport:
    readers = [role for role in report.readers if role in DRAFT_READERS or not drafts]
    return LongReport(report.name + " drafts" * drafts, readers, lambda params, findings: report.run(Filters(**params)))


def _known() -> dict[str, LongReport]:
    whole = (_whole(report, drafts) for report in REPORTS.values() for drafts in (False, True))
    return {one.name: one for one in whole} | LONG_REPORTS


def _open(job: Job) -> tuple[StoredReport, LongReport, Params]:
    stored = StoredReport.objects.get(job=job)
    return stored, _known()[stored.name], unpack(job.params["asked"])


def _pieces(stored: StoredReport, table: str) -> Iterator[Any]:
    keys = list(stored.pieces.filter(table=table).order_by("number").values_list("pk", flat=True))
    return (unpack(StoredPiece.objects.get(pk=key).content) for key in keys)


def _plan(job: Job) -> list[jobs.Params]:
    _, report, params = _open(job)
    return [{"part": number, "of": pack(shard)} for number, shard in enumerate(report.plan(params), start=1)]


def _work(job: Job, shard: jobs.Params) -> None:
    stored, report, params = _open(job)
    stored.pieces.create(number=shard["part"], content=pack(report.work(params, unpack(shard["of"]))))


def _finish(job: Job) -> None:
    stored, report, params = _open(job)
    result = as_result(report.finish(params, _pieces(stored, "")))
    for table in result.tables():
        rows, number = iter(table.rows), 0
        while batch := list(islice(rows, ROWS_IN_A_PIECE)):
            number += 1
            stored.pieces.create(table=table.name, number=number, content=pack(batch))
    stored.pieces.filter(table="").delete()
    stored.outline = pack(replace(result, rows=(), summaries=[replace(one, rows=()) for one in result.summaries]))
    stored.save()


JOB = jobs.register(jobs.JobKind("report", _work, _plan, _finish))
