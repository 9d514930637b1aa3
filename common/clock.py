"""The one place that reads the date. Entry points call it, and pass the answer down as `as_of`."""

from datetime import date

from django.utils import timezone

from common.calendar import gas_day_at
from common.models import Installation


def today() -> date:
    """The date in the UK, or the day on which the demo stands still."""
    return Installation.objects.values_list("frozen_on", flat=True).first() or real_today()


def real_today() -> date:
    return timezone.localdate()


def gas_day(as_of: date) -> date:
    """The gas day that is under way on this date. Until 05:00 UK time today, that is yesterday's.

    A day that only stands in for today, as the demo's does, has no hour, and its gas day has begun.
    """
    running = gas_day_at(timezone.now())
    if running < as_of == real_today() and not Installation.objects.exclude(frozen_on=None).exists():
        return running
    return as_of
