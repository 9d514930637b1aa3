from datetime import date

from billing.services import scheduled_runs
from billing.services.building import BILLING_RUN
from common.services import schedule

__all__ = ["BILLING_RUN"]


@schedule.daily("Billing runs", order=90)
def make_runs(day: date) -> None:
    scheduled_runs.make_due(day, schedule.done_on(day))
