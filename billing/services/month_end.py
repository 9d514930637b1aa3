"""`pawl bill`: billing that first closes out the gas days which it needs."""

from collections.abc import Iterator, Sequence
from datetime import date

from billing.models import Run
from billing.services import commodity, order, runs
from billing.services.run_types import RUN_TYPES
from common.calendar import next_month
from common.periods import Period
from common.services.jobs import Progress, quietly
from settlement.services import settling


def bill(
    months: Sequence[date], as_of: date, *, only: str | None = None, draft: bool = False, progress: Progress = quietly
) -> Iterator[runs.Billed]:
    """As `runs.bill`. It also makes the Commodity run of an earlier month that was settled after it was billed."""
    billing = runs.bill(months, as_of, only=only, draft=draft, progress=progress)
    if only is None:
        yield next(billing)  # The first Capacity run: whatever refuses it should leave every day open.
    if only != Run.Type.CAPACITY:
        _close_out(months, as_of, progress)
    if only is None and (late := commodity.passed_over(months[0])):
        try:
            yield from runs.bill(late, as_of, only=Run.Type.COMMODITY, draft=draft, progress=progress)
        except order.NotNow as refusal:
            yield runs.Billed(skipped=str(refusal))
    yield from (billed for billed in billing if billed.skipped != order.NO_SETTLEMENT)


def _close_out(months: Sequence[date], as_of: date, progress: Progress) -> None:
    if over := [month for month in months if RUN_TYPES[Run.Type.COMMODITY].first_day(month) <= as_of]:
        days = Period(commodity.billed_from(months[0]), next_month(over[-1]))
        settling.close_out_measured(days, as_of, progress=progress)
