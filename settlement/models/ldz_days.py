from django.db import models

from common.fields import ScaledDecimalField
from common.models import Fact
from common.text import show_day
from register.models import Ldz
from settlement.rules.scales import CV_PLACES, WEATHER_PLACES


class LdzDay(Fact):
    """What was measured and forecast for an LDZ on a gas day. Each figure arrives in its own time; null is not yet."""

    ldz = models.ForeignKey(Ldz, models.PROTECT, related_name="days", verbose_name="LDZ", db_index=False)
    gas_day = models.DateField()
    throughput = models.PositiveBigIntegerField(null=True, blank=True, help_text="kWh.")
    shrinkage = models.PositiveBigIntegerField(null=True, blank=True, help_text="kWh.")
    cv = ScaledDecimalField("CV", places=CV_PLACES, null=True, blank=True, help_text="MJ a cubic metre.")
    cwv = ScaledDecimalField("CWV", places=WEATHER_PLACES, null=True, blank=True)
    sncwv = ScaledDecimalField("SNCWV", places=WEATHER_PLACES, null=True, blank=True)
    forecast_throughput = models.PositiveBigIntegerField(null=True, blank=True, help_text="kWh.")
    forecast_cwv = ScaledDecimalField("forecast CWV", places=WEATHER_PLACES, null=True, blank=True)

    class Meta:
        verbose_name = "LDZ day"
        constraints = [models.UniqueConstraint(fields=["ldz", "gas_day"], name="one_ldz_day")]

    def __str__(self) -> str:
        return f"{self.ldz_id} on {show_day(self.gas_day)}"
