"""The rolling AQ: each month's calculation, and corrections."""

from django.conf import settings
from django.dispatch import Signal

from settlement.rules.aq import Terms

dating_aqs = Signal()
"""A receiver answers with a day in the last month that a new AQ must leave alone, or with None."""


def terms() -> Terms:
    return Terms(settings.PAWL_AQ_LEAST_MONTHS, settings.PAWL_AQ_MOST_MONTHS, settings.PAWL_AQ_CORRECTION_PERCENT)
