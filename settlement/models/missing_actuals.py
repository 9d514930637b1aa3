from django.db import models

from common.text import show_day, show_period
from register.models import Shipper, SupplyPoint
from register.models.derived import Dated
from register.models.sites import SITE_KEY, UNCHECKED


class MissingActuals(Dated):
    """A run of recent DM days that had no actual at the last daily check. Its shipper has been told."""

    site = models.ForeignKey(SupplyPoint, related_name="+", **SITE_KEY)
    shipper = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)

    class Meta:
        verbose_name_plural = "missing actuals"

    def __str__(self) -> str:
        return f"{self.site_id}, {show_period(self.period)}"


class ActualsCheck(models.Model):
    """The day on which `MissingActuals` was last written. There is one row at most."""

    day = models.DateField(primary_key=True)

    def __str__(self) -> str:
        return show_day(self.day)
