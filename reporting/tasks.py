"""Reporting's kinds of job, and its daily steps. `pawl.daily` has their order."""

from datetime import date

from common.services import schedule
from reporting.services.adviser import ranking, shippers_rankings, warning_notices
from reporting.services.comparison import background
from reporting.services.reports import performance, stored

JOB_KINDS = (stored.JOB, shippers_rankings.JOB)
LONG_REPORTS = (background.COMPARISON, ranking.RANKING)


def send_early_warnings(day: date) -> None:
    warning_notices.notify_shippers(schedule.done_on(day))


def publish_performance(day: date) -> None:
    performance.publish_due(day)


def remove_old_reports(day: date) -> None:
    stored.remove_old(day)
