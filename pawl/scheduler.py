"""The tick: all that happens with nobody at the keyboard. Celery's beat, `pawl serve` or `pawl tick` gives it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from django.conf import settings
from django.db import connection
from django.utils import timezone

from common import clock
from common.errors import Refusal
from common.models import Installation, Job
from common.services import dispatch, jobs, schedule, worker_health
from common.text import show_day
from register.services import mailing

logger = logging.getLogger(__name__)

SECONDS_TO_STOP = 5


@dataclass(frozen=True)
class TickResult:
    jobs: list[Job]
    post: mailing.MailResult


def tick(as_of: date | None = None, progress: jobs.Progress = jobs.no_progress) -> TickResult:
    """Finish every unfinished job, then each day that is due, and send the e-mail."""
    check_day(as_of)
    ended = []
    worker_health.record_tick()
    while job := jobs.unfinished().first() or _open_next_day(as_of):
        ended.append(dispatch.run_and_wait(job, progress))
    return TickResult(ended, mailing.send_due())


def tick_among_workers() -> None:
    """As `tick`, but it waits for no job: other workers do those, and a later tick goes on from there."""
    worker_health.record_tick()
    dispatch.resend()
    while job := _open_next_day(None):
        jobs.work_in_turn(job.pk)
    mailing.send_due()


def check_day(as_of: date | None) -> None:
    # A day is done once, so one that was done early would be missed when it came.
    if as_of and as_of > max(clock.today(), clock.real_today()):
        raise Refusal(f"{show_day(as_of)} has not come, so its work cannot be done yet.", code="too_early")


def _open_next_day(as_of: date | None) -> Job | None:
    """A day that is given, or on which the demo stands still, is due at any hour."""
    fixed = as_of or Installation.objects.values_list("frozen_on", flat=True).first()
    return schedule.open_next_day(fixed or schedule.due_day(timezone.now()), fixed or clock.real_today())


class _Stopped(Exception):
    pass


@contextmanager
def in_background(as_of: date | None = None) -> Iterator[None]:
    """Tick in a thread, and at once when a job is launched. It stops between shards."""
    check_day(as_of)
    stopping = threading.Event()

    def unless_stopping(done: int, total: int) -> None:
        if stopping.is_set():
            raise _Stopped

    def keep_ticking() -> None:
        while not stopping.is_set():
            dispatch.work_to_do.clear()
            try:
                with jobs.interruptible():
                    tick(as_of, unless_stopping)
            except _Stopped:
                return
            except jobs.Interrupted as interruption:
                logger.warning("%s", interruption)
            except Exception:
                logger.exception("The tick failed, and will be tried again")
            finally:
                connection.close()
            if not stopping.is_set():
                dispatch.work_to_do.wait(settings.PAWL_TICK_SECONDS)

    # A daemon, since a shard that is cut short only rolls back.
    thread = threading.Thread(target=keep_ticking, name="schedule", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        dispatch.work_to_do.set()
        thread.join(SECONDS_TO_STOP)
