"""Jobs: plan, work each shard, finish.

Every step is one transaction under a row lock. A step that is killed rolls back, and one that is delivered twice
finds its work done, so anyone may call `work_through` on any job at any time.
"""

import logging
import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from common import clock, outages
from common.db import lock, lock_facts, snapshot, try_lock
from common.errors import Refusal
from common.models import Job, Shard
from common.outages import is_transient
from common.services import crash_counts, effects

logger = logging.getLogger(__name__)

Params = dict[str, Any]
Progress = Callable[[int, int], None]
"""Called with how much is done, and out of how much."""


def no_progress(done: int, total: int) -> None:
    """Progress that nobody watches."""


@dataclass(frozen=True)
class JobKind:
    """`work` does one shard. `plan` gives each shard's parameters, and `finish` the job's result."""

    name: str
    work: Callable[[Job, Params], None]
    plan: Callable[[Job], list[Params]] = lambda job: [{}]
    finish: Callable[[Job], Any] = lambda job: None
    writes_facts: bool = False
    """Every step shares the lock on facts. A step that changes facts holds it alone."""
    in_order: bool = False
    """Its shards are separate tasks, done one after another. One that fails is passed over, and the job ends failed."""
    only_reads: bool = False
    """Its shards read a snapshot, and hold up no writer. `work` leaves what it finds in the shard's parameters."""


class Interrupted(Refusal):
    """The database went away, or was busy. The step was rolled back, and the job is still to do."""


KINDS: dict[str, JobKind] = {}
PAUSES = (0.5, 2, 5)
"""Seconds for which `work_through` waits after each interruption, before it gives up."""

_at_work: ContextVar[int | None] = ContextVar("job at work", default=None)


def register(kind: JobKind) -> JobKind:
    KINDS[kind.name] = kind
    return kind


def submit(kind: JobKind, title: str, params: Params, *, key: str | None = None, user: User | None = None) -> Job:
    """Record a job, or return the one that has this key. `dispatch.launch` sets it going."""
    fields = {"kind": kind.name, "title": title[:200], "params": params, "user": user, "parent_id": _at_work.get()}
    return Job.objects.get_or_create(key=key, defaults=fields)[0] if key else Job.objects.create(**fields)


def dated(as_of: date) -> Params:
    """The parameters of a job whose documents bear the day on which it is done."""
    return {"as_of": as_of.isoformat(), "dated_when_done": True}


def date_of(job: Job) -> date:
    """A dated job that was meant for today, and has waited, moves on. One that was given an earlier day keeps it."""
    as_of = date.fromisoformat(job.params["as_of"])
    has_waited = job.params.get("dated_when_done") and timezone.localdate(job.created_at) <= as_of < clock.real_today()
    return max(as_of, clock.today()) if has_waited else as_of


def start(job_id: int) -> list[int]:
    """Plan the job if it is new, and give the ids of the shards that are still to do."""
    with _step(job_id):
        if job := _claim(job_id, Job.State.WAITING):
            if job.started_at is None:
                with crash_counts.counted(job, "Planning"):
                    shards = enumerate(_kind_of(job).plan(job), start=1)
                Shard.objects.bulk_create(Shard(job=job, number=number, params=params) for number, params in shards)
            job.state, job.started_at = Job.State.RUNNING, job.started_at or timezone.now()
            job.save()
    return list(_undone(job_id).order_by("number").values_list("pk", flat=True))


def work(job_id: int, shard_id: int, *, wait: bool = False) -> None:
    """Do a shard, unless it is done. One that another process has in hand is skipped, or waited for."""
    readers = [kind.name for kind in KINDS.values() if kind.only_reads]
    with interruptible():
        reader = _undone(job_id).filter(pk=shard_id, job__kind__in=readers).select_related("job").first()
    if reader:
        return _read(reader, wait)
    with _step(job_id, shard_id):
        # The shard is locked before the facts, so that a second delivery does not queue behind the first.
        shard = _undone(job_id).select_for_update(skip_locked=not wait, of=["self"]).filter(pk=shard_id).first()
        if shard is None:
            return
        kind = _kind_of(shard.job)
        lock_facts(shared=not kind.writes_facts)
        if _undone(job_id).exists():  # It may have been cancelled during the wait for the facts.
            with crash_counts.counted(shard.job, str(shard)), effects.because(shard.job.title, shard.job.user):
                kind.work(shard.job, shard.params)
            shard.done_at, shard.worker = timezone.now(), _this_process()
            shard.save()


def _read(shard: Shard, wait: bool) -> None:
    """A snapshot cannot lock the shard's row or mark it done, so it has a named lock, and is marked afterwards."""
    undone = _undone(shard.job_id).filter(pk=shard.pk)
    with _recording_failure(shard.job_id, shard.pk):
        with snapshot():
            if wait:
                lock(f"shard:{shard.pk}")
            if not try_lock(f"shard:{shard.pk}") or not undone.exists():
                return
            with crash_counts.counted(shard.job, str(shard)):
                _kind_of(shard.job).work(shard.job, shard.params)
        undone.update(params=shard.params, done_at=timezone.now(), worker=_this_process())


def finish(job_id: int) -> None:
    """Finish the job if no shard is left to do."""
    with _step(job_id):
        if _undone(job_id).exists() or not (job := _claim(job_id, Job.State.RUNNING)):
            return
        if errors := list(job.shards.exclude(error="").order_by("number").values_list("error", flat=True)):
            job.state, job.error = Job.State.FAILED, "\n".join(errors)
        elif job.shards.filter(done_at=None).exists():  # It was retried since the first look.
            return
        else:
            with crash_counts.counted(job, "Finishing"), effects.because(job.title, job.user):
                job.state, job.result = Job.State.DONE, _kind_of(job).finish(job)
        job.finished_at = timezone.now()
        job.save()


def work_in_turn(job_id: int) -> None:
    """Do the shards in order and finish, but leave the job to any other process that has one in hand."""
    for shard_id in start(job_id):
        work(job_id, shard_id)
        if _undone(job_id).filter(pk=shard_id).exists():
            return
    finish(job_id)


def work_through(job: Job, progress: Progress = no_progress) -> Job:
    """Do all that is left of a job in this process, and return it as it ended."""
    for pause in PAUSES:
        try:
            with interruptible():
                return _work_through(job, progress)
        except Interrupted:
            if connection.in_atomic_block:  # The caller's transaction is lost too.
                raise
            time.sleep(pause)
    return _work_through(job, progress)


def _work_through(job: Job, progress: Progress) -> Job:
    for shard_id in start(job.pk):
        progress(*job.progress())
        work(job.pk, shard_id, wait=True)
    finish(job.pk)
    progress(*job.progress())
    job.refresh_from_db()
    return job


@transaction.atomic
def retry(job: Job, as_of: date | None = None) -> None:
    """Let a failed job go on from where it stopped. Its `as_of` moves on, so that nothing it issues is backdated."""
    changes: Params = {"state": Job.State.WAITING, "error": "", "finished_at": None, "attempts": F("attempts") + 1}
    if as_of and "as_of" in job.params:
        changes["params"] = {**job.params, "as_of": as_of.isoformat()}
    if not Job.objects.filter(pk=job.pk, state=Job.State.FAILED).update(**changes):
        raise Refusal("Only a failed job can be retried.", code="illegal_step")
    job.shards.exclude(error="").update(error="")
    job.refresh_from_db()


def cancel(job: Job) -> None:
    Job.objects.filter(pk=job.pk).exclude(state=Job.State.DONE).update(
        state=Job.State.CANCELLED, finished_at=timezone.now()
    )
    crash_counts.forget(job)


def unfinished() -> QuerySet[Job]:
    return Job.objects.filter(state__in=Job.ACTIVE).order_by("pk")


def is_in_order(job: Job) -> bool:
    return job.kind in KINDS and KINDS[job.kind].in_order


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"


def _kind_of(job: Job) -> JobKind:
    if job.kind not in KINDS:
        raise Refusal(f"This release of Pawl has no job of the kind {job.kind!r}. Upgrade the workers, and retry.")
    return KINDS[job.kind]


def _claim(job_id: int, state: str) -> Job | None:
    """The job, locked, if it is in this state. No lock is waited for if it is not."""
    wanted = Job.objects.filter(pk=job_id, state=state)
    if (job := wanted.first()) is None:
        return None
    lock_facts(shared=not _kind_of(job).writes_facts)
    job = wanted.select_for_update(no_key=True).first()
    if job and "as_of" in job.params:
        job.params["as_of"] = date_of(job).isoformat()
    return job


def _undone(job_id: int) -> QuerySet[Shard]:
    return Shard.objects.filter(job_id=job_id, job__state=Job.State.RUNNING, done_at=None, error="")


def _this_process() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"[-100:]


@contextmanager
def _step(job_id: int, shard_id: int | None = None) -> Iterator[None]:
    """A transaction whose failure is written on the job, for someone to read and retry."""
    with _recording_failure(job_id, shard_id), transaction.atomic():
        yield


@contextmanager
def _recording_failure(job_id: int, shard_id: int | None) -> Iterator[None]:
    token = _at_work.set(job_id)
    try:
        with interruptible():
            yield
    except Interrupted:
        raise
    except Exception as error:
        cause = error if isinstance(error, Refusal) else outages.as_refusal(error) or error
        if not isinstance(cause, Refusal):
            logger.exception("Job %s failed", job_id)
        _fail(job_id, shard_id, describe(cause).replace("\0", "") or type(error).__name__)
    finally:
        _at_work.reset(token)


def _fail(job_id: int, shard_id: int | None, message: str) -> None:
    active = Job.objects.filter(pk=job_id, state__in=Job.ACTIVE)
    if (job := active.first()) is None:
        return
    if shard_id:
        # Another process may have done the shard since this one let go of it.
        failed = job.shards.filter(pk=shard_id, done_at=None).update(error=message, worker=_this_process())
        if not failed or is_in_order(job):
            return
    active.update(state=Job.State.FAILED, error=message, finished_at=timezone.now())


@contextmanager
def interruptible() -> Iterator[None]:
    """Turns the loss of the database into `Interrupted`, and lets the next query connect again."""
    try:
        yield
    except (OperationalError, InterfaceError) as error:
        if not is_transient(error):
            raise
        if not connection.in_atomic_block:
            connection.close()
        cause = outages.cause_of(error)
        raise Interrupted(f"The database was interrupted ({cause}). No work is lost.", code="interrupted") from error
