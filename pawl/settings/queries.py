"""How many business days the operator has to answer."""

from pawl.settings.environment import count_from_env

PAWL_QUERY_DAYS = count_from_env("PAWL_QUERY_DAYS", 10)
PAWL_DISPUTE_DAYS = count_from_env("PAWL_DISPUTE_DAYS", 20)
