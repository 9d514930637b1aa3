"""The one place that reads the date. Entry points call it, and pass the answer down as `as_of`."""

from datetime import date

from django.utils import timezone

from common.models import Installation


def today() -> date:
    """The date in the UK, or the day on which the demo stands still."""
    return Installation.objects.values_list("frozen_on", flat=True).first() or real_today()


def real_today() -> date:
    return timezone.localdate()
