from django.db import models

from common.fields import ScaledDecimalField
from common.models import Fact
from common.text import show_day
from tariffs.rules.rates import RATE_PLACES


class SystemPrice(Fact):
    """The System Average Price of a gas day, at which reconciled energy is bought and sold."""

    gas_day = models.DateField(unique=True)
    sap = ScaledDecimalField("SAP", places=RATE_PLACES, help_text="Pence a kWh.")

    class Meta:
        verbose_name = "System Average Price"

    def __str__(self) -> str:
        return f"SAP for {show_day(self.gas_day)}"
