"""`celery -A pawl worker` and `celery -A pawl beat`. A task takes keyword ids, and is harmless when repeated."""

import os
import sys
from typing import Any

import django
from celery import signals
from celery.fixups.django import fixup

from common.errors import Refusal

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pawl.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # As the commands do: a worker serves no page.
try:
    django.setup()
except Refusal as refusal:
    sys.exit(str(refusal))

from common.services import broker, dispatch, jobs
from pawl import scheduler

app = broker.celery_app()
fixup(app)  # Gives each process, and each task, a database connection of its own.

# The next tick sends an interrupted job again, so that is no cause for a traceback.
_EXPECTED = {"throws": (jobs.Interrupted,)}


@app.task(name=broker.START_JOB, **_EXPECTED)
@jobs.interruptible()
def start_job(*, job_id: int) -> None:
    dispatch.queue_shards(job_id)


@app.task(name=broker.WORK_SHARD, **_EXPECTED)
@jobs.interruptible()
def work_shard(*, job_id: int, shard_id: int) -> None:
    dispatch.take_shard(job_id, shard_id)


@app.task(name=broker.TICK, **_EXPECTED)
@jobs.interruptible()
def tick() -> None:
    scheduler.tick_among_workers()


@signals.celeryd_init.connect
@signals.beat_init.connect
def need_a_broker(**_: Any) -> None:
    if not broker.is_set():
        sys.exit("REDIS_URL is not set. Celery needs it; without it, `pawl serve` does the jobs and the schedule.")
