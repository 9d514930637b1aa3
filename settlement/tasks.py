"""Settlement's kinds of job, and its daily steps. `pawl.daily` has their order."""

from datetime import date

from settlement.services.allocation import nominating, settling
from settlement.services.aq import running
from settlement.services.quantities import submission_jobs
from settlement.services.reads import transfers
from settlement.services.safeguards import check_reads, missing_actual_notices, must_reads

JOB_KINDS = (settling.SETTLEMENT, submission_jobs.SUBMISSION)


def estimate_transfer_reads(day: date) -> None:
    transfers.estimate_transfers(day)


def calculate_aqs(day: date) -> None:
    running.catch_up(day)


def settle_gas_days(day: date) -> None:
    settling.catch_up(day)


def run_nominations(day: date) -> None:
    nominating.run_daily(day)


def review_must_and_check_reads(day: date) -> None:
    must_reads.review(day)
    check_reads.remind(day)


def notify_of_missing_actuals(day: date) -> None:
    missing_actual_notices.check(day)
