"""Whether background work is being done, for the banner and the health check."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone

from common.models import Job, Pulse, Shard
from common.services import broker, jobs
from common.text import count_of

MISSED_TICKS = 10
"""After so many with no sign of life, the schedule is taken to have stopped."""
UNTAKEN = timedelta(seconds=30)
"""A job that has waited so long while nothing else moved has no worker."""


def record_tick() -> None:
    now = timezone.now()
    if not Pulse.objects.update(ticked_at=now):
        Pulse.objects.get_or_create(pk=1, defaults={"ticked_at": now})


@dataclass(frozen=True)
class WorkerHealth:
    broker: str
    """ok, down, or none."""
    schedule: str
    """ok, stopped, or never."""
    last_tick: datetime | None
    unfinished: int
    stuck: bool
    """Jobs are waiting, and nothing is taking them."""
    failed: int

    @property
    def healthy(self) -> bool:
        return self.broker != "down" and self.schedule == "ok"

    def warning(self) -> str | None:
        count = count_of(self.unfinished, "job is", "jobs are") if self.unfinished else "Scheduled jobs are"
        waiting = f"{count} waiting, and nothing is lost."
        if self.broker == "down":
            held = f" ({self.unfinished:,} so far)" if self.unfinished else ""
            return f"Redis cannot be reached, so jobs are waiting{held}. They will go on by themselves when it is back."
        # A site that was never given a schedule is not nagged about it on every page, unless work is held up.
        if not (self.stuck or self.schedule == "stopped" or (self.schedule == "never" and self.broker == "ok")):
            return None
        if self.broker == "none":
            return f"The schedule is not running. {waiting} `pawl serve` or `pawl tick` does them."
        if self.stuck:
            return f"No worker is taking jobs. {waiting} Check that Celery’s worker and beat are running."
        return f"The schedule is not ticking. {waiting} Check that Celery’s worker and beat are running."


def read(now: datetime) -> WorkerHealth:
    last_tick = Pulse.objects.values_list("ticked_at", flat=True).first()
    unfinished = list(jobs.unfinished().values_list("state", "created_at", "started_at"))
    # Ticks queue behind long shards, so work that moves is a sign of life too.
    done = Shard.objects.filter(job__state=Job.State.RUNNING).exclude(done_at=None).order_by("-done_at")
    moves = [started for *_, started in unfinished] + list(done.values_list("done_at", flat=True)[: len(unfinished)])
    alive_at = max(filter(None, [last_tick, *moves]), default=None)
    silence = timedelta(seconds=max(settings.PAWL_TICK_SECONDS * MISSED_TICKS, 60))
    silent = alive_at is None or now - alive_at > silence

    waits = [now - created for state, created, _ in unfinished if state == Job.State.WAITING]
    untaken = bool(waits) and len(waits) == len(unfinished) and max(waits) > UNTAKEN
    recent = alive_at is not None and now - alive_at <= max(UNTAKEN, timedelta(seconds=settings.PAWL_TICK_SECONDS * 2))
    return WorkerHealth(
        broker="none" if not broker.is_set() else "down" if broker.backlog() is None else "ok",
        schedule="never" if last_tick is None else "stopped" if silent else "ok",
        last_tick=last_tick,
        unfinished=len(unfinished),
        stuck=(untaken and not recent) or (silent and len(waits) < len(unfinished)),
        failed=Job.objects.filter(state=Job.State.FAILED).count(),
    )
