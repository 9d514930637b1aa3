from django.db import models

from common.models import Fact
from common.text import show_day
from register.models import SupplyPoint
from register.models.sites import SITE_KEY


class DailyQuantity(Fact):
    """What a site took on a gas day."""

    site = models.ForeignKey(SupplyPoint, related_name="quantities", **SITE_KEY)
    gas_day = models.DateField()
    kwh = models.PositiveBigIntegerField("kWh")
    estimated = models.BooleanField(default=False)

    numerous = True

    class Meta:
        verbose_name_plural = "daily quantities"
        constraints = [models.UniqueConstraint(fields=["site", "gas_day"], name="one_quantity_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id} on {show_day(self.gas_day)}"
