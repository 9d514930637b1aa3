from django.db import models
from django.utils import timezone

from register.models.parties import Shipper
from register.models.sites import SITE_KEY, SupplyPoint


class Notice(models.Model):
    """Something that a shipper was told. Ids are given in the order of commit, so a feed can follow them."""

    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="notices", db_index=False)
    kind = models.CharField(max_length=40)
    key = models.CharField(max_length=200, unique=True, help_text="The same thing is never told twice.")
    day = models.DateField()
    site = models.ForeignKey(SupplyPoint, null=True, blank=True, related_name="notices", **SITE_KEY)
    subject = models.CharField(max_length=255)
    body = models.TextField()
    data = models.JSONField(default=dict, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    emailed_at = models.DateTimeField("e-mailed at", null=True, blank=True)
    emailed_to = models.EmailField("e-mailed to", blank=True)
    email_due_at = models.DateTimeField(null=True, blank=True, default=timezone.now, help_text="When it is next tried.")
    email_attempts = models.PositiveSmallIntegerField(default=0)
    email_error = models.TextField(blank=True)

    class Meta:
        indexes = [
            models.Index(fields=["shipper", "id"], name="notice_feed"),
            models.Index(fields=["email_due_at"], name="notice_outbox"),
        ]

    def __str__(self) -> str:
        return self.subject
