"""How far apart the two reads of an AQ may be, and how much a correction must change."""

from pawl.settings.base import env

PAWL_AQ_LEAST_MONTHS = env.int("PAWL_AQ_LEAST_MONTHS", 9)
PAWL_AQ_MOST_MONTHS = env.int("PAWL_AQ_MOST_MONTHS", 36)
PAWL_AQ_CORRECTION_PERCENT = env.int("PAWL_AQ_CORRECTION_PERCENT", 5)
