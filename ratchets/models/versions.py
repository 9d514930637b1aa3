from django.conf import settings
from django.db import models

from common.effects import RatchetChange, RatchetFigures
from common.models import Load
from common.text import show_day
from register.models import SupplyPoint
from register.models.sites import SITE_KEY


class RatchetVersion(models.Model):
    """One time that the replay found a ratchet, withdrew it or gave it other figures."""

    site = models.ForeignKey(SupplyPoint, related_name="+", **SITE_KEY)
    gas_day = models.DateField()
    at = models.DateTimeField()
    load = models.ForeignKey(Load, models.DO_NOTHING, null=True, db_constraint=False, related_name="+")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, db_index=False, related_name="+")
    reason = models.TextField(blank=True)
    before = models.JSONField(null=True, help_text="Its `RatchetFigures`. Null if it was not a ratchet.")
    after = models.JSONField(null=True)

    class Meta:
        verbose_name = "change to a ratchet"
        verbose_name_plural = "changes to ratchets"
        indexes = [models.Index(fields=["site", "gas_day"], name="versions_of_a_ratchet")]

    def __str__(self) -> str:
        return f"Change to the ratchet at {self.site_id} on {show_day(self.gas_day)}"

    @property
    def change(self) -> RatchetChange:
        was, now = (side and RatchetFigures(*side) for side in (self.before, self.after))
        return RatchetChange(self.gas_day, was, now, self.site_id)
