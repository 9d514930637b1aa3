"""The general ledger's account codes, and what counts as a large movement between two runs."""

from pawl.settings.base import count_from_env, env

PAWL_ACCOUNTS = env.list("PAWL_ACCOUNTS", default=[])
PAWL_LARGE_MOVEMENT_PERCENT = count_from_env("PAWL_LARGE_MOVEMENT_PERCENT", 10)
PAWL_LARGE_MOVEMENT_POUNDS = count_from_env("PAWL_LARGE_MOVEMENT_POUNDS", 1_000)
