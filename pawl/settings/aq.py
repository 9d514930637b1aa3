"""How far apart the two reads of an AQ may be, and how much a correction must change."""

from pawl.settings.environment import count_from_env

PAWL_AQ_LEAST_MONTHS = count_from_env("PAWL_AQ_LEAST_MONTHS", 9, zero_allowed=True)
PAWL_AQ_MOST_MONTHS = count_from_env("PAWL_AQ_MOST_MONTHS", 36)
PAWL_AQ_CORRECTION_PERCENT = count_from_env("PAWL_AQ_CORRECTION_PERCENT", 5, zero_allowed=True)
