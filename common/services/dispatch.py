"""Getting jobs done: by Celery's workers if there is a broker, and otherwise in this process."""

import logging
import threading
import time
from contextlib import suppress
from datetime import date

from django.conf import settings
from django.db import connection, transaction

from common.models import Job
from common.services import broker, crash_counts, jobs

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_LOOKS = 0.1

work_to_do = threading.Event()
"""Wakes the thread that does the jobs in `pawl serve`."""
_unanswered: set[str] = set()
"""Brokers on which this process has waited in vain, so that a command of many jobs waits only once."""


def launch(job: Job) -> None:
    """Set a job going once the transaction commits. If Redis is down the job waits, and a later tick sends it."""
    transaction.on_commit(lambda: _send(job.pk) if broker.is_set() else work_to_do.set())


@transaction.atomic
def relaunch(job: Job, as_of: date | None = None) -> None:
    """Retry a failed job, in the background."""
    jobs.retry(job, as_of)
    launch(job)


def resume_and_wait(job: Job, progress: jobs.Progress = jobs.no_progress) -> Job:
    """As `run_and_wait`, for a person who may be giving a command again after it was cut short.

    What that command left is finished first, so that no later tick does it over newer work. However often it was cut
    short, it is tried afresh.
    """
    for left in jobs.unfinished().filter(kind=job.kind, title=job.title, user=None, pk__lt=job.pk):
        crash_counts.forget(left)
        run_and_wait(left, progress)
    crash_counts.forget(job)
    return run_and_wait(job, progress)


def run_and_wait(job: Job, progress: jobs.Progress = jobs.no_progress) -> Job:
    """Return the job as it ended. Workers do it if there are any; whatever they leave is done here."""
    # Workers cannot see a job that is not yet committed.
    if broker.is_set() and not connection.in_atomic_block and settings.REDIS_URL not in _unanswered and _send(job.pk):
        with suppress(jobs.Interrupted), jobs.interruptible():
            _watch(job, progress)
    return jobs.work_through(job, progress)


def resend() -> int:
    """Send every unfinished job again, which mends a lost queue or a killed worker.

    Nothing is sent while messages are queued: they may be these jobs' own, and the queue would only grow.
    """
    if broker.backlog() != 0:
        return 0
    ids = list(jobs.unfinished().values_list("pk", flat=True))
    return len(ids) if ids and _send(*ids) else 0


def queue_shards(job_id: int) -> None:
    """A worker's first step: plan the job, and queue a task for each shard."""
    job = Job.objects.filter(pk=job_id).first()
    if job and jobs.is_in_order(job):
        jobs.work_in_turn(job_id)
    elif shards := jobs.start(job_id):
        broker.send(broker.WORK_SHARD, *({"job_id": job_id, "shard_id": shard} for shard in shards))
    else:
        jobs.finish(job_id)


def take_shard(job_id: int, shard_id: int) -> None:
    """Whichever worker does the last shard finishes the job."""
    jobs.work(job_id, shard_id)
    jobs.finish(job_id)


def _send(*job_ids: int) -> bool:
    return broker.send(broker.START_JOB, *({"job_id": job_id} for job_id in job_ids))


def _watch(job: Job, progress: jobs.Progress) -> None:
    """Wait until the job ends, or until it has stood still for too long."""
    seen, moved_at = None, time.monotonic()
    while time.monotonic() - moved_at < settings.PAWL_WORKER_WAIT_SECONDS:
        job.refresh_from_db()
        if job.state not in Job.ACTIVE:
            return
        done, total = job.progress()
        progress(done, total)
        if (job.state, done) != seen:
            seen, moved_at = (job.state, done), time.monotonic()
        time.sleep(SECONDS_BETWEEN_LOOKS)
    if job.state == Job.State.WAITING:
        _unanswered.add(settings.REDIS_URL)
        logger.warning("No worker has taken the job, so it is done here. Is `celery -A pawl worker` running?")
