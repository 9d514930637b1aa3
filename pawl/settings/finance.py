"""The general ledger's account codes, and what counts as a large movement between two runs."""

from pawl.settings.environment import count_from_env, list_from_env

PAWL_ACCOUNTS = list_from_env("PAWL_ACCOUNTS")
PAWL_LARGE_MOVEMENT_PERCENT = count_from_env("PAWL_LARGE_MOVEMENT_PERCENT", 10)
PAWL_LARGE_MOVEMENT_POUNDS = count_from_env("PAWL_LARGE_MOVEMENT_POUNDS", 1_000)
