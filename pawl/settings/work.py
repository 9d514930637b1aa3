"""Background work, and e-mail."""

from common.errors import Refusal
from pawl.settings.addresses import email_config, redis_url
from pawl.settings.environment import count_from_env, text_from_env, time_from_env

REDIS_URL = redis_url(_url) if (_url := text_from_env("REDIS_URL")) else ""
PAWL_REDIS_PREFIX = text_from_env("PAWL_REDIS_PREFIX")

PAWL_SHARD_SITES = count_from_env("PAWL_SHARD_SITES", 25_000)
PAWL_TICK_SECONDS = count_from_env("PAWL_TICK_SECONDS", 30)
PAWL_WORKER_WAIT_SECONDS = count_from_env("PAWL_WORKER_WAIT_SECONDS", 10)
# Class 1 quantities are due by 11:00 on D+1, and that day's notices should not miss them.
PAWL_DAILY_AT = time_from_env("PAWL_DAILY_AT", "12:00")
PAWL_SCHEDULED_RUNS = text_from_env("PAWL_SCHEDULED_RUNS", "draft").lower()
if PAWL_SCHEDULED_RUNS not in ("draft", "issue", "off"):
    raise Refusal(f"PAWL_SCHEDULED_RUNS is {PAWL_SCHEDULED_RUNS!r}. It must be draft, issue or off.")

_url = text_from_env("EMAIL_URL")
PAWL_SENDS_EMAIL = bool(_url)
globals().update(email_config(_url) if _url else {})
EMAIL_TIMEOUT = 15
DEFAULT_FROM_EMAIL = text_from_env("PAWL_EMAIL_FROM", "pawl@localhost")
