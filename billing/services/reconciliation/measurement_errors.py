"""What should be billed for LDZ measurement errors. They are few, so each run looks at them all."""

from collections.abc import Iterator
from datetime import date

from billing.rules.reconciliation.energy import error_position
from billing.rules.reconciliation.lines import Key, Position
from billing.services.reconciliation import scope, unidentified
from billing.services.reconciliation.sites import Due
from common.calendar import month_of, months
from common.periods import Period, runs_of
from settlement.models.allocations import SettledDay
from settlement.models.reconciliation import MeasurementError
from settlement.rules.sharing import spread
from settlement.services.reconciliation.metered import Bounds, no_allocation
from tariffs.rules.book import Unpriced


def due(bounds: Bounds) -> Due:
    """An error falls due with the month of its last day. `held` is by reference."""
    found = Due()
    errors = MeasurementError.objects.filter(effective_to__gte=bounds.cut_off, effective_to__lt=bounds.horizon)
    for error in errors.order_by("reference"):
        try:
            found.positions += list(_positions(error, bounds.cut_off))
        except Unpriced as missing:
            found.held[error.reference] = str(missing)
    return found


def held(month: date) -> dict[str, str]:
    """The cause of each error that the amendment of this month cannot bill."""
    return due(scope.bounds_of(month)).held if MeasurementError.objects.exists() else {}


def left_out(month: date) -> list[str]:
    return [f"LDZ measurement error {reference} is held. {cause}" for reference, cause in held(month).items()]


def _positions(error: MeasurementError, cut_off: date) -> Iterator[Position]:
    """Spread by each day's throughput as it closed out [reading], since a faulty meter errs in proportion."""
    closed = SettledDay.objects.closed().filter(
        ldz=error.ldz_id, gas_day__range=(error.period.start, error.period.last)
    )
    throughput = dict(closed.values_list("gas_day", "throughput"))
    if gaps := runs_of(day for day in error.period if day not in throughput):
        raise no_allocation(error.ldz_id, gaps)
    shares = dict(zip(error.period, spread(error.kwh, [throughput[day] for day in error.period]), strict=True))
    billable = Period(max(cut_off, error.period.start), error.period.end)
    market = unidentified.PricesAndShares(billable)
    market.check_shared(error.ldz_id, [day for day in billable if shares[day]])
    for month in months(billable.start, billable.last):
        key = Key(None, error.reference, error.shipper_id, error.ldz_id, month)
        own = {day: shares[day] for day in month_of(month) & billable}
        yield error_position(key, error.period, error.kwh, own, market.prices)
