"""Billing's kinds of job, and its daily steps. `pawl.daily` has their order."""

from datetime import date

from billing.services.ratchets import notices
from billing.services.runs import ledger, scheduled_runs
from billing.services.runs.building import BILLING_RUN
from billing.services.verification.checks import VERIFY
from common.services import jobs, schedule
from settlement.services.aq import running

AQ = jobs.register(running.job_kind(ledger.last_invoiced_month))
JOB_KINDS = (BILLING_RUN, AQ, VERIFY)


def notify_of_ratchets(day: date) -> None:
    notices.notify_shippers(schedule.done_on(day), first_day=schedule.is_first(day))


def make_runs(day: date) -> None:
    scheduled_runs.make_due(day, schedule.done_on(day))
