from django.conf import settings
from django.db import models


class Job(models.Model):
    """A piece of background work. It is planned as shards, each is done once, and then the job is finished."""

    class State(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    ACTIVE = (State.WAITING, State.RUNNING)

    kind = models.CharField(max_length=60)
    key = models.CharField(max_length=200, null=True, unique=True, help_text="Asking twice gives one job.")  # noqa: DJ001
    title = models.CharField(max_length=200)
    params = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    result = models.JSONField(null=True, blank=True)
    error = models.TextField(blank=True)
    attempts = models.PositiveIntegerField(default=1)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    parent = models.ForeignKey("self", models.SET_NULL, null=True, blank=True, related_name="children")
    created_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.title

    def progress(self) -> tuple[int, int]:
        """Shards done, and shards in all."""
        counts = self.shards.aggregate(done=models.Count("done_at"), total=models.Count("pk"))
        return counts["done"], counts["total"]


class Shard(models.Model):
    """A part of a job. Its work and its `done_at` are committed together, so a redelivery finds it done."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="shards", db_index=False)
    number = models.PositiveIntegerField()
    params = models.JSONField(default=dict)
    done_at = models.DateTimeField(null=True, blank=True)
    worker = models.CharField(max_length=100, blank=True)
    error = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["job", "number"], name="one_shard_per_number")]

    def __str__(self) -> str:
        return f"Shard {self.number}"


class Pulse(models.Model):
    """The one row that says when the schedule last ticked."""

    ticked_at = models.DateTimeField()

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_pulse")]

    def __str__(self) -> str:
        return f"Ticked at {self.ticked_at}"
