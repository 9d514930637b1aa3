"""Billing closes out the gas days that it needs, whether by command, in the back office or on schedule."""

from collections.abc import Iterator, Sequence
from datetime import date

from billing.models import Run
from billing.services import commodity, order, runs
from billing.services.run_types import RUN_TYPES
from common.calendar import next_month
from common.periods import Period
from common.services.jobs import Progress, quietly
from register.models import Registration
from settlement.services import settling

NO_SITES = "No supply point is registered, so nothing was billed. Load the shippers and supply-points first."


def bill(
    months: Sequence[date], as_of: date, *, only: str | None = None, draft: bool = False, progress: Progress = quietly
) -> Iterator[runs.Billed]:
    """As `runs.bill`. It also makes the Commodity run of an earlier month that was settled after it was billed."""
    if has_no_sites():
        runs.check_foreseeable(only or Run.Type.CAPACITY, months, as_of)
        yield runs.Billed(skipped=NO_SITES)
        return
    billing = runs.bill(months, as_of, only=only, draft=draft, progress=progress)
    if only is None:
        yield next(billing)  # The first Capacity run: whatever refuses it should leave every day open.
    close_out(only or Run.Type.COMMODITY, months, as_of, progress)
    if only is None and (late := commodity.passed_over(months[0])):
        try:
            yield from runs.bill(late, as_of, only=Run.Type.COMMODITY, draft=draft, progress=progress)
        except order.NotNow as refusal:
            yield runs.Billed(skipped=str(refusal))
    yield from (billed for billed in billing if billed.skipped != order.NO_SETTLEMENT)


def close_out(run_type: str, months: Sequence[date], as_of: date, progress: Progress = quietly) -> None:
    """A day closes out when it is first settled or billed after D+5. A Capacity run bills no gas, so closes none.

    This writes facts, so call it before the runs are locked.
    """
    over = [month for month in months if RUN_TYPES[run_type].first_day(month) <= as_of]
    if over and run_type != Run.Type.CAPACITY:
        days = Period(commodity.billed_from(months[0]), next_month(over[-1]))
        settling.close_out_measured(days, as_of, progress=progress)


def has_no_sites() -> bool:
    """An empty first run would fix the first month for ever, so none is made."""
    return not Registration.objects.exists() and not Run.objects.kept().exists()
