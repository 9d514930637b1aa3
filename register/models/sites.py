from typing import Any

from django.db import models

from common.fields import MprnField, ScaledDecimalField
from common.models import Fact
from common.text import show_day
from register.models.parties import ExitZone, Ldz, Shipper


class Status(models.TextChoices):
    LIVE = "live"
    SHIPPERLESS = "shipperless"
    ENDED = "ended"


class PointKind(models.TextChoices):
    LDZ = "ldz", "LDZ"
    UNIQUE = "unique", "Unique site"
    NTS = "nts", "NTS"
    LPG = "lpg", "LPG"
    INTERCONNECTOR = "interconnector"


class Sector(models.TextChoices):
    DOMESTIC = "D", "Domestic"
    INDUSTRIAL = "I", "Industrial and commercial"


# A table of millions is written in bulk by a service that has already checked its codes. A constraint or an index
# for each of them would cost more than the rows do.
UNCHECKED: dict[str, Any] = {"on_delete": models.DO_NOTHING, "db_constraint": False, "db_index": False}
SITE_KEY: dict[str, Any] = {**UNCHECKED, "db_column": "mprn", "verbose_name": "MPRN"}


class ProductClass(Fact):
    number = models.PositiveSmallIntegerField(primary_key=True)
    description = models.CharField(max_length=200)

    class Meta:
        ordering = ["number"]
        verbose_name_plural = "product classes"

    def __str__(self) -> str:
        return f"Class {self.number}"


class SupplyPoint(models.Model):
    """A site's identity. All else about it is dated."""

    mprn = MprnField("MPRN", primary_key=True)

    def __str__(self) -> str:
        return self.mprn


class SupplyPointChange(Fact):
    """A row of the register as it was given. A null keeps the value before."""

    site = models.ForeignKey(SupplyPoint, related_name="changes", **SITE_KEY)
    effective_from = models.DateField()
    shipper = models.ForeignKey(Shipper, null=True, blank=True, related_name="+", **UNCHECKED)
    exit_zone = models.ForeignKey(ExitZone, null=True, blank=True, related_name="+", **UNCHECKED)
    product_class = models.ForeignKey(ProductClass, null=True, blank=True, related_name="+", **UNCHECKED)
    aq = models.PositiveBigIntegerField("AQ", null=True, blank=True)
    soq = models.PositiveBigIntegerField("SOQ", null=True, blank=True)
    shq = models.PositiveBigIntegerField("SHQ", null=True, blank=True)
    pmsoq = models.PositiveBigIntegerField("stated cap (PMSOQ)", null=True, blank=True)
    name = models.CharField(max_length=200, null=True, blank=True)  # noqa: DJ001
    postcode = models.CharField(max_length=10, null=True, blank=True)  # noqa: DJ001
    status = models.CharField(max_length=12, choices=Status, null=True, blank=True)  # noqa: DJ001
    kind = models.CharField(max_length=14, choices=PointKind, null=True, blank=True)  # noqa: DJ001
    sector = models.CharField(max_length=1, choices=Sector, null=True, blank=True)  # noqa: DJ001
    euc = models.CharField("EUC", max_length=5, null=True, blank=True)  # noqa: DJ001
    monthly_read = models.BooleanField(null=True, blank=True)
    seasonal_from = models.DateField(null=True, blank=True)
    seasonal_to = models.DateField(null=True, blank=True)
    notified_on = models.DateField(null=True, blank=True)

    numerous = True

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "effective_from"], name="one_change_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id} from {show_day(self.effective_from)}"


class AqChange(models.Model):
    """A stored `register.rules.registration.NewAq`. It is apart from the rows as given, so no load erases it."""

    site = models.ForeignKey(SupplyPoint, related_name="aq_changes", **SITE_KEY)
    effective_from = models.DateField()
    aq = models.PositiveBigIntegerField("AQ")
    corrected = models.BooleanField()

    class Meta:
        verbose_name = "AQ change"
        constraints = [models.UniqueConstraint(fields=["site", "effective_from"], name="one_new_aq_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id}: {self.aq:,} kWh from {show_day(self.effective_from)}"


class LoadFactor(Fact):
    gas_year = models.PositiveSmallIntegerField(help_text="The year in which it starts.")
    ldz = models.ForeignKey(Ldz, models.PROTECT, related_name="+", verbose_name="LDZ")
    euc = models.CharField("EUC", max_length=5)
    load_factor = ScaledDecimalField(places=12)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["gas_year", "ldz", "euc"], name="one_load_factor"),
            models.CheckConstraint(condition=models.Q(load_factor__gt=0), name="load_factor_is_positive"),
        ]

    def __str__(self) -> str:
        return f"{self.ldz_id} {self.euc} {self.gas_year}"
