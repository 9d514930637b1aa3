"""The inputs of reconciliation: LDZ measurement errors, and the price of gas."""

from django.db import models

from common.fields import ScaledDecimalField
from common.models import Fact
from common.periods import Period
from common.text import show_day
from register.models import Ldz, Shipper
from tariffs.rules.rates import RATE_PLACES

REFERENCE_LENGTH = 20


class MeasurementError(Fact):
    """Gas that an LDZ's offtake meters failed to record, or recorded and never passed, on days that have closed out."""

    reference = models.CharField(max_length=REFERENCE_LENGTH, unique=True)
    ldz = models.ForeignKey(Ldz, models.PROTECT, related_name="+", verbose_name="LDZ")
    effective_from = models.DateField("first gas day")
    effective_to = models.DateField("last gas day")
    kwh = models.BigIntegerField("kWh", help_text="True throughput less what was recorded.")
    shipper = models.ForeignKey(
        Shipper, models.PROTECT, related_name="+", help_text="Whose gas it was, such as the NTS shrinkage provider."
    )

    class Meta:
        verbose_name = "LDZ measurement error"
        constraints = [
            models.CheckConstraint(
                condition=models.Q(effective_from__lte=models.F("effective_to")), name="error_has_days"
            )
        ]

    def __str__(self) -> str:
        return f"{self.reference} in {self.ldz_id}"

    @property
    def period(self) -> Period:
        return Period.inclusive(self.effective_from, self.effective_to)


class SystemPrice(Fact):
    """The System Average Price of a gas day, at which reconciled energy is bought and sold."""

    gas_day = models.DateField(unique=True)
    sap = ScaledDecimalField("SAP", places=RATE_PLACES, help_text="Pence a kWh.")

    class Meta:
        verbose_name = "System Average Price"

    def __str__(self) -> str:
        return f"SAP for {show_day(self.gas_day)}"
