"""The day ahead: what shippers expect to take, and the runs that share out the forecast."""

from django.db import models

from common.models import Fact
from common.text import show_day
from register.models import SupplyPoint
from register.models.sites import SITE_KEY
from settlement.models.allocations import Balance, ShipperShare


class Nomination(Fact):
    """What a DM site's shipper expects it to take on a gas day."""

    site = models.ForeignKey(SupplyPoint, related_name="nominations", **SITE_KEY)
    gas_day = models.DateField()
    kwh = models.PositiveBigIntegerField("kWh")

    numerous = True

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "gas_day"], name="one_nomination_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id} for {show_day(self.gas_day)}"


class NominationRun(Balance):
    """A day's balance on the forecast throughput and CWV. An interim run can be made again; a final one stands."""

    class Stage(models.TextChoices):
        INTERIM = "interim"
        FINAL = "final"

    stage = models.CharField(max_length=7, choices=Stage)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ldz", "gas_day", "stage"], name="one_nomination_run")]

    def __str__(self) -> str:
        return f"{self.get_stage_display()} nominations for {self.ldz_id} on {show_day(self.gas_day)}"


class ForecastAllocation(ShipperShare):
    day = models.ForeignKey(NominationRun, models.CASCADE, related_name="shares", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "shipper"], name="one_forecast_a_run")]

    def __str__(self) -> str:
        return f"{self.shipper_id}: {self.day}"

    @property
    def scheduled_kwh(self) -> int:
        """A missing DM nomination is D−7 in the balance, but zero for scheduling."""
        return self.dm_kwh - self.estimated_kwh
