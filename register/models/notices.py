from django.db import models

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

    class Meta:
        indexes = [models.Index(fields=["shipper", "id"], name="notice_feed")]

    def __str__(self) -> str:
        return self.subject
