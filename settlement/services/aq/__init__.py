"""The rolling AQ: each month's calculation, and corrections."""

from django.conf import settings

from settlement.rules.aq.aq import Terms


def terms() -> Terms:
    return Terms(settings.PAWL_AQ_LEAST_MONTHS, settings.PAWL_AQ_MOST_MONTHS, settings.PAWL_AQ_CORRECTION_PERCENT)
