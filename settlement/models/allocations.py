"""What was allocated. These rows hold every input that was used, so a closed day never needs the facts again."""

from decimal import Decimal
from fractions import Fraction
from typing import Self

from django.db import models

from common.fields import ScaledDecimalField
from common.text import show_day, show_period
from register.models import Ldz, Shipper, SupplyPoint
from register.models.derived import Dated, DatedQuerySet
from register.models.sites import SITE_KEY, UNCHECKED
from settlement.rules.allocation.allocation import Group
from settlement.rules.allocation.demand import demand_factor
from settlement.rules.scales import SHARE_PLACES, WEATHER_PLACES


class Balance(models.Model):
    """An LDZ's gas on one day: throughput = shrinkage + DM + NDM + UIG."""

    ldz = models.ForeignKey(Ldz, models.PROTECT, related_name="+", verbose_name="LDZ", db_index=False)
    gas_day = models.DateField()
    throughput = models.PositiveBigIntegerField()
    shrinkage = models.PositiveBigIntegerField()
    dm_kwh = models.PositiveBigIntegerField("DM kWh")
    ndm_kwh = models.PositiveBigIntegerField("NDM kWh")
    uig_kwh = models.BigIntegerField("UIG kWh")
    cwv = ScaledDecimalField("CWV", places=WEATHER_PLACES, null=True)
    sncwv = ScaledDecimalField("SNCWV", places=WEATHER_PLACES, null=True)
    profiles = models.JSONField(default=dict, help_text="The ALP and DAF of each EUC, as text.")
    worked_on = models.DateField(help_text="When these figures last changed.")

    class Meta:
        abstract = True

    def factors(self) -> dict[str, Fraction]:
        return {
            euc: demand_factor(Decimal(alp), Decimal(daf), self.cwv, self.sncwv)
            for euc, (alp, daf) in self.profiles.items()
        }


class ShipperShare(models.Model):
    """A stored `settlement.rules.allocation.allocation.Share`."""

    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="+")
    dm_kwh = models.PositiveBigIntegerField("DM kWh")
    estimated_kwh = models.PositiveBigIntegerField("estimated kWh", help_text="The part of DM that is a D−7 estimate.")
    ndm_kwh = models.PositiveBigIntegerField("NDM kWh")
    uig_kwh = models.BigIntegerField("UIG kWh")
    weighted_kwh = ScaledDecimalField("weighted kWh", places=SHARE_PLACES, help_text="UIG is shared in proportion.")
    portfolio = models.JSONField(help_text="For each group: class, EUC, sites, AQ, kWh, estimated kWh and weight.")

    class Meta:
        abstract = True

    @property
    def total_kwh(self) -> int:
        return self.dm_kwh + self.ndm_kwh + self.uig_kwh

    def groups(self) -> list[Group]:
        return [Group._make((self.shipper_id, *row[:-1], Decimal(row[-1]))) for row in self.portfolio]


class SettledDayQuerySet(models.QuerySet["SettledDay"]):
    def closed(self) -> Self:
        return self.filter(closed_on__isnull=False)


class SettledDay(Balance):
    """Provisional, and worked again each time it is settled, until it closes out. Then it never changes."""

    closed_on = models.DateField("closed out on", null=True)

    objects = SettledDayQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ldz", "gas_day"], name="one_settlement_a_day")]
        indexes = [models.Index(fields=["gas_day"], name="settlement_by_day")]

    def __str__(self) -> str:
        return f"{self.ldz_id} on {show_day(self.gas_day)}"

    @property
    def status(self) -> str:
        return "closed" if self.closed_on else "provisional"


class Allocation(ShipperShare):
    day = models.ForeignKey(SettledDay, models.CASCADE, related_name="shares", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "shipper"], name="one_allocation_a_day")]

    def __str__(self) -> str:
        return f"{self.shipper_id} in {self.day}"


class UnsettledDay(models.Model):
    """A day that could not be settled when it was last tried."""

    ldz = models.ForeignKey(Ldz, models.PROTECT, related_name="+", verbose_name="LDZ", db_index=False)
    gas_day = models.DateField()
    missing = models.TextField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ldz", "gas_day"], name="one_unsettled_day")]

    def __str__(self) -> str:
        return f"{self.ldz_id} on {show_day(self.gas_day)}"


class AllocationBasis(Dated):
    """A stored `settlement.rules.allocation.basis.Span`.

    With a closed day's factors it gives what any NDM site was allocated, without a row for each site and day.
    """

    site = models.ForeignKey(SupplyPoint, related_name="allocation_bases", **SITE_KEY)
    ldz = models.ForeignKey(Ldz, related_name="+", verbose_name="LDZ", **UNCHECKED)
    shipper = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    product_class = models.PositiveSmallIntegerField()
    euc = models.CharField("EUC", max_length=5)
    aq = models.PositiveBigIntegerField("AQ")

    objects = DatedQuerySet.as_manager()

    class Meta:
        verbose_name_plural = "allocation bases"
        constraints = [models.UniqueConstraint(fields=["site", "start"], name="one_basis_a_day")]
        indexes = [models.Index(fields=["site"], condition=models.Q(product_class__lte=2), name="dm_bases")]

    def __str__(self) -> str:
        return f"{self.site_id}, {show_period(self.period)}"


class DmAllocation(models.Model):
    """A DM site's quantity as its day closed out. A later actual changes the quantity, and leaves this to reconcile."""

    site = models.ForeignKey(SupplyPoint, related_name="dm_allocations", **SITE_KEY)
    gas_day = models.DateField()
    kwh = models.PositiveBigIntegerField("kWh")
    estimated = models.BooleanField()

    class Meta:
        verbose_name = "DM allocation"
        constraints = [models.UniqueConstraint(fields=["site", "gas_day"], name="one_dm_allocation_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id} on {show_day(self.gas_day)}"
