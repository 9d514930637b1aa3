"""How many business days the operator has to answer."""

from pawl.settings.base import env

PAWL_QUERY_DAYS = env.int("PAWL_QUERY_DAYS", 10)
PAWL_DISPUTE_DAYS = env.int("PAWL_DISPUTE_DAYS", 20)
