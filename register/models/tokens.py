from datetime import date, datetime, timedelta

from django.conf import settings
from django.db import models
from django.utils import timezone

from register.models.parties import Shipper


class Token(models.Model):
    """A shipper's key to the API. Only its hash is kept, so it can be shown only when it is made."""

    class Scope(models.TextChoices):
        READ_WRITE = "read-write", "Read and write"
        READ_ONLY = "read-only", "Read only"

    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100, blank=True, help_text="The system that will use it.")
    prefix = models.CharField(max_length=13, unique=True, help_text="Its first characters, which are no secret.")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    scope = models.CharField(max_length=10, choices=Scope, default=Scope.READ_WRITE)
    actor = models.OneToOneField(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        related_name="token",
        help_text="The author of all that it changes. It cannot log in.",
    )
    created_at = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)
    revoked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    last_used_at = models.DateTimeField(null=True, blank=True, help_text="To the nearest hour.")

    class Meta:
        verbose_name = "API token"

    def __str__(self) -> str:
        return f"Token {self.prefix} of {self.shipper_id}"

    @property
    def last_day(self) -> date | None:
        return timezone.localdate(self.expires_at - timedelta(seconds=1)) if self.expires_at else None

    def state(self, now: datetime) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= now else "active"


class StoredAnswer(models.Model):
    """What a POST with an idempotency key was told. It is committed with the change that it reports."""

    shipper = models.ForeignKey(Shipper, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(default=0)
    location = models.TextField(blank=True)
    body = models.TextField(blank=True)
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["shipper", "key"], name="one_answer_a_key")]

    def __str__(self) -> str:
        return self.key
