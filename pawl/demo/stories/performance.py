"""The winter's Ratchet Performance Reports, of which the schedule publishes the last, and one stored report."""

from functools import partial

from common.calendar import close_out, month_of, months, previous_month
from common.periods import DAY
from common.roles import Role
from common.services import jobs
from pawl.demo.stage import TODAY, WINTER, Stage
from reporting.services.reports import performance, stored
from reporting.services.reports.reports import REPORTS, Filters


def tell(stage: Stage) -> None:
    for month in months(WINTER.start, previous_month(performance.latest_closed(TODAY))):
        day = close_out(month_of(month).last) + DAY
        stage.on(day, partial(performance.publish_due, day), order=60)
    stage.on(TODAY, partial(_store_revenue, stage), order=98)


def _store_revenue(stage: Stage) -> None:
    report = stored.start_report(REPORTS["revenue"], Filters(TODAY, first=WINTER.start), stage.user(Role.FINANCE))
    jobs.work_through(report.job)
