"""Background work."""

from pawl.settings.base import env

REDIS_URL = env.str("REDIS_URL", "")
PAWL_SHARD_SITES = env.int("PAWL_SHARD_SITES", 10_000)
