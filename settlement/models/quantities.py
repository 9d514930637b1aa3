from django.db import models

from common.models import Fact
from common.text import show_day, show_month
from register.models import SupplyPoint
from register.models.sites import SITE_KEY


class Basis(models.TextChoices):
    """Where a quantity came from."""

    LOADED = "kwh", "Loaded as kWh"
    READS = "reads", "The day's two reads"
    SPREAD = "spread", "An even share of the gas between two reads"
    WEEK_BEFORE = "d-7", "The same day of the week before"
    AQ = "aq", "AQ ÷ 365"
    OUT_OF_CONTRACT = "season", "Nothing, outside a seasonal contract"


FROM_READS = (Basis.READS, Basis.SPREAD)


class DailyQuantity(Fact):
    """What a site took on a gas day."""

    site = models.ForeignKey(SupplyPoint, related_name="quantities", **SITE_KEY)
    gas_day = models.DateField()
    kwh = models.PositiveBigIntegerField("kWh")
    estimated = models.BooleanField(default=False)
    basis = models.CharField(max_length=6, choices=Basis, db_default="kwh", default="kwh", editable=False)

    numerous = True

    class Meta:
        verbose_name_plural = "daily quantities"
        constraints = [models.UniqueConstraint(fields=["site", "gas_day"], name="one_quantity_a_day")]
        indexes = [models.Index(fields=["site", "gas_day"], condition=models.Q(estimated=True), name="estimates")]

    def __str__(self) -> str:
        return f"{self.site_id} on {show_day(self.gas_day)}"


class QuantityMonth(models.Model):
    """A month that has had a quantity. Asking the quantities themselves would read them all."""

    month = models.DateField(primary_key=True)

    def __str__(self) -> str:
        return show_month(self.month)


class QuantityArrival(models.Model):
    """When a site's day was last given. It is kept only while an earlier batch or read waits to be loaded."""

    site = models.ForeignKey(SupplyPoint, related_name="+", **SITE_KEY)
    gas_day = models.DateField()
    at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "gas_day"], name="one_arrival_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id} on {show_day(self.gas_day)}"
