"""The general ledger's account codes, and what counts as a large movement between two runs."""

from pawl.settings.base import env

PAWL_ACCOUNTS = env.list("PAWL_ACCOUNTS", default=[])
PAWL_LARGE_MOVEMENT_PERCENT = env.int("PAWL_LARGE_MOVEMENT_PERCENT", 10)
PAWL_LARGE_MOVEMENT_POUNDS = env.int("PAWL_LARGE_MOVEMENT_POUNDS", 1_000)
