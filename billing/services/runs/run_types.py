"""The types of run: what each holds, and when it can be made."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from billing.models import Run
from billing.services.runs.charges import Due, capacity_due
from billing.services.runs.commodity import commodity_due
from common.calendar import add_business_days, close_out, month_of, next_month
from common.periods import DAY
from register.services.sites.registrations import Sites


@dataclass(frozen=True)
class RunType:
    name: str
    business_day: int
    """Of the next month, on which the schedule makes it."""
    first_day: Callable[[date], date]
    """On which a month can be billed."""
    due: Callable[[date, Sites], Due] | None
    """None for the amendment, which bills the differences in the others."""

    def scheduled_on(self, month: date) -> date:
        return add_business_days(month_of(month).last, self.business_day)


def _after_close_out(month: date) -> date:
    return close_out(month_of(month).last) + DAY


RUN_TYPES = {
    run_type.name: run_type
    for run_type in (
        RunType(Run.Type.CAPACITY.value, 4, next_month, capacity_due),
        RunType(Run.Type.COMMODITY.value, 8, _after_close_out, commodity_due),
        RunType(Run.Type.AMENDMENT.value, 18, _after_close_out, None),
    )
}
"""In the order in which a month's runs are made."""


def due_in(run: Run, sites: Sites) -> Due:
    due = RUN_TYPES[run.type].due
    return due(run.month, sites) if due else Due()
