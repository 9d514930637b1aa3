"""Redis, as the rest of Pawl sees it: nothing here raises or waits long when it is down.

The database says what is to be done. A message only says to look now, so one that is lost or repeated does no harm.
"""

import logging
import time
from functools import cache
from typing import Any

from django.conf import settings

logger = logging.getLogger(__name__)

JOBS, TICKS = QUEUES = ("pawl.jobs", "pawl.ticks")
"""Workers take from both in turn, so a long run does not hold up the schedule."""
START_JOB, WORK_SHARD, TICK = "pawl.start_job", "pawl.work_shard", "pawl.tick"
TIMEOUT_SECONDS = 1
SECONDS_TAKEN_AS_DOWN = 5
"""After a failure, so that page after page does not wait for the same timeout."""

_failed_at: dict[str, float] = {}


def is_set() -> bool:
    return bool(settings.REDIS_URL)


def celery_app() -> Any:
    return _celery_app(settings.REDIS_URL or "memory://", settings.PAWL_REDIS_PREFIX)


@cache
def _celery_app(url: str, prefix: str) -> Any:
    from celery import Celery  # Imported late: most commands never need it.

    # Only a worker wants Celery's hooks into Django, and `pawl.celery` adds them.
    app = Celery("pawl", broker=url, fixups=[])
    app.conf.update(
        task_default_queue=JOBS,
        task_queues={name: {"routing_key": name} for name in QUEUES},
        task_acks_late=True,
        task_ignore_result=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "global_keyprefix": prefix,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "socket_timeout": 5,
        },
        # Beat only counts seconds. The tick itself works out the UK's day, so no clock change concerns Celery.
        timezone="UTC",
        beat_schedule_filename=str(settings.PAWL_HOME / "beat-schedule"),
        beat_schedule={
            "tick": {
                "task": TICK,
                "schedule": settings.PAWL_TICK_SECONDS,
                "options": {"queue": TICKS, "expires": max(settings.PAWL_TICK_SECONDS, 30)},
            }
        },
    )
    return app


def backlog() -> int | None:
    """How many messages about jobs no worker has taken, or None if Redis does not answer."""
    import redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    url = settings.REDIS_URL
    if url in _failed_at and time.monotonic() - _failed_at[url] < SECONDS_TAKEN_AS_DOWN:
        return None
    patience = {"socket_connect_timeout": TIMEOUT_SECONDS, "socket_timeout": TIMEOUT_SECONDS}
    try:
        with redis.Redis.from_url(url, retry=Retry(NoBackoff(), 0), **patience) as client:
            return int(str(client.llen(settings.PAWL_REDIS_PREFIX + JOBS)))
    except (redis.RedisError, OSError, ValueError) as error:
        _note_failure(error)
        return None


def send(task: str, *calls: dict[str, int]) -> bool:
    """Queue a task once for each set of keyword ids, and say whether Redis took them all."""
    if backlog() is None:
        return False
    app = celery_app()
    try:
        with app.connection_for_write(transport_options={"max_retries": 0}) as link:
            for ids in calls:
                app.send_task(task, kwargs=ids, connection=link, retry=False, ignore_result=True)
    except Exception as error:  # Kombu passes on the errors of several layers. The next tick sends it again.
        _note_failure(error)
        return False
    return True


def _note_failure(error: Exception) -> None:
    _failed_at[settings.REDIS_URL] = time.monotonic()
    logger.warning("Redis cannot be used: %s", error)
