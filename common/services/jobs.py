"""Jobs: plan, work each shard, finish.

Every step is one transaction under a row lock. A step that is killed rolls back, and one that is delivered twice
finds its work done, so anyone may call `work_through` on any job at any time.
"""

import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from common.db import lock_facts
from common.errors import Refusal
from common.models import Job, Shard

logger = logging.getLogger(__name__)

Params = dict[str, Any]
Progress = Callable[[int, int], None]
"""Told how much is done, and out of how much."""


def quietly(done: int, total: int) -> None:
    """Progress that nobody watches."""


@dataclass(frozen=True)
class JobKind:
    """`work` does one shard. `plan` gives each shard's parameters, and `finish` the job's result."""

    name: str
    work: Callable[[Job, Params], None]
    plan: Callable[[Job], list[Params]] = lambda job: [{}]
    finish: Callable[[Job], Any] = lambda job: None
    writes_facts: bool = False
    """Every step sees facts that stand still. If it also changes them, it must have them to itself."""


KINDS: dict[str, JobKind] = {}


def register(kind: JobKind) -> JobKind:
    KINDS[kind.name] = kind
    return kind


def submit(kind: JobKind, title: str, params: Params, *, key: str | None = None, user: User | None = None) -> Job:
    """Record a job, or return the one that has this key."""
    fields = {"kind": kind.name, "title": title, "params": params, "user": user}
    return Job.objects.get_or_create(key=key, defaults=fields)[0] if key else Job.objects.create(**fields)


def start(job_id: int) -> list[int]:
    """Plan the job if it is new, and give the ids of the shards that are still to do."""
    with _step(job_id):
        job = Job.objects.select_for_update(no_key=True).get(pk=job_id)
        if job.state == Job.State.WAITING:
            if job.started_at is None:
                shards = enumerate(KINDS[job.kind].plan(job), start=1)
                Shard.objects.bulk_create(Shard(job=job, number=number, params=params) for number, params in shards)
            job.state, job.started_at = Job.State.RUNNING, job.started_at or timezone.now()
            job.save()
    return list(_undone(job_id).order_by("number").values_list("pk", flat=True))


def work(job_id: int, shard_id: int, *, wait: bool = False) -> None:
    """Do a shard, unless it is done. One that another process has in hand is skipped, or waited for."""
    with _step(job_id):
        shard = _undone(job_id).select_for_update(skip_locked=not wait, of=["self"]).filter(pk=shard_id).first()
        if shard:
            KINDS[shard.job.kind].work(shard.job, shard.params)
            shard.done_at, shard.worker = timezone.now(), f"{socket.gethostname()}:{os.getpid()}"[-100:]
            shard.save()


def finish(job_id: int) -> None:
    """Finish the job if all its shards are done."""
    with _step(job_id):
        job = Job.objects.select_for_update(no_key=True).get(pk=job_id)
        if job.state == Job.State.RUNNING and not _undone(job_id).exists():
            job.result = KINDS[job.kind].finish(job)
            job.state, job.finished_at = Job.State.DONE, timezone.now()
            job.save()


def work_through(job: Job, progress: Progress = quietly) -> Job:
    """Do all that is left of a job in this process, and return it as it ended."""
    for shard_id in start(job.pk):
        progress(*job.progress())
        work(job.pk, shard_id, wait=True)
    finish(job.pk)
    progress(*job.progress())
    job.refresh_from_db()
    return job


def retry(job: Job) -> None:
    """Let a failed job go on from where it stopped."""
    changes = {"state": Job.State.WAITING, "error": "", "finished_at": None, "attempts": job.attempts + 1}
    if not Job.objects.filter(pk=job.pk, state=Job.State.FAILED).update(**changes):
        raise Refusal("Only a failed job can be retried.", code="illegal_step")
    job.refresh_from_db()


def cancel(job: Job) -> None:
    Job.objects.filter(pk=job.pk).exclude(state=Job.State.DONE).update(
        state=Job.State.CANCELLED, finished_at=timezone.now()
    )


def _undone(job_id: int) -> Any:
    return Shard.objects.filter(job_id=job_id, job__state=Job.State.RUNNING, done_at=None)


@contextmanager
def _step(job_id: int) -> Iterator[None]:
    """A transaction whose failure is written on the job, for someone to read and retry."""
    try:
        kind = KINDS[Job.objects.values_list("kind", flat=True).get(pk=job_id)]
        with transaction.atomic():
            lock_facts(shared=not kind.writes_facts)
            yield
    except Exception as error:
        if not isinstance(error, Refusal):
            logger.exception("Job %s failed", job_id)
        message = str(error) if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
        Job.objects.filter(pk=job_id, state__in=Job.ACTIVE).update(
            state=Job.State.FAILED, error=message, finished_at=timezone.now()
        )
