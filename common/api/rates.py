"""Counts each caller's requests in the current minute, across processes.

The count is in Redis where there is one. Otherwise, and while Redis is down, it is in a small file of its own that the
processes of one machine share: in the main database a count would have to wait for a billing run to commit.
"""

import logging
import sqlite3
import time
from contextlib import closing
from functools import cache

import redis
from django.conf import settings
from redis.backoff import NoBackoff
from redis.retry import Retry

logger = logging.getLogger(__name__)

MINUTE = 60
PATIENCE_SECONDS = 0.5
_redis_rests_until: dict[str, float] = {}


def count(caller: str, now: float) -> int:
    """This request's number in its minute; or 0 if it cannot be counted, which is no reason to refuse it."""
    minute, url = int(now // MINUTE), settings.REDIS_URL
    if url and time.monotonic() >= _redis_rests_until.get(url, 0):
        try:
            key = f"pawl:requests:{caller}:{minute}"
            together = _redis(url).pipeline()
            together.incr(key)
            together.expire(key, 2 * MINUTE)
            return together.execute()[0]
        except redis.RedisError as error:
            _redis_rests_until[url] = time.monotonic() + MINUTE
            logger.warning("Redis cannot count API requests, so this machine will for a minute: %s", error)
    try:
        return _count_in_file(caller, minute)
    except sqlite3.Error as error:
        logger.warning("API requests cannot be counted: %s", error)
        return 0


@cache
def _redis(url: str) -> redis.Redis:
    return redis.Redis.from_url(
        url, socket_timeout=PATIENCE_SECONDS, socket_connect_timeout=PATIENCE_SECONDS, retry=Retry(NoBackoff(), 0)
    )


def _count_in_file(caller: str, minute: int) -> int:
    with closing(sqlite3.connect(settings.PAWL_HOME / "api-requests.sqlite3", timeout=5)) as file, file:
        file.execute("PRAGMA synchronous=OFF")
        file.execute("CREATE TABLE IF NOT EXISTS counts (caller TEXT PRIMARY KEY, minute INTEGER, requests INTEGER)")
        file.execute(
            "INSERT INTO counts VALUES (?, ?, 1) ON CONFLICT (caller) DO UPDATE SET minute = excluded.minute, "
            "requests = CASE minute WHEN excluded.minute THEN requests + 1 ELSE 1 END",
            (caller, minute),
        )
        return file.execute("SELECT requests FROM counts WHERE caller = ?", (caller,)).fetchone()[0]
