"""What each Amendment run reconciled. A draft's rows are discarded with it."""

from typing import Self

from django.db import models

from billing.models.invoices import Line
from billing.models.runs import Run
from billing.rules.reconciliation.lines import Key
from common.periods import Period
from common.text import show_period
from register.models import Ldz, Shipper, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED
from settlement.rules.reconciliation.reconciliation import FORMS


class ReconciliationQuerySet(models.QuerySet["Reconciliation"]):
    def issued(self) -> Self:
        return self.filter(run__state=Run.State.ISSUED)


class Reconciliation(models.Model):
    """A change to one shipper's energy in one month: at a meter point, or for an LDZ measurement error."""

    run = models.ForeignKey(Run, related_name="reconciliations", **UNCHECKED)
    site = models.ForeignKey(SupplyPoint, null=True, related_name="reconciliations", **SITE_KEY)
    error = models.CharField(max_length=20, blank=True, help_text="The measurement error's reference.")
    shipper = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    ldz = models.ForeignKey(Ldz, related_name="+", verbose_name="LDZ", **UNCHECKED)
    month = models.DateField("gas month")
    form = models.CharField(max_length=10, choices=FORMS)
    start = models.DateField(help_text="The first day that changed.")
    end = models.DateField(help_text="The day after the last.")
    kwh = models.BigIntegerField("kWh")
    energy_pence = models.BigIntegerField()
    commodity_pence = models.BigIntegerField()
    # The rest is how the month stands after this change.
    metered_kwh = models.BigIntegerField("metered kWh")
    allocated_kwh = models.BigIntegerField("allocated kWh")
    drift_kwh = models.BigIntegerField("drift kWh")
    daily_kwh = models.JSONField(help_text="Reconciled on each day of the month.")

    objects = ReconciliationQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["site", "month"], name="reconciliation_by_site"),
            models.Index(fields=["run", "shipper"], name="reconciliation_by_run"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["run", "site", "error", "shipper", "ldz", "month"], name="reconciled_once")
        ]

    def __str__(self) -> str:
        return f"{self.site_id or self.error}, {show_period(self.period)}"

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def event(self) -> str:
        return Key(self.site_id, self.error, self.shipper_id, self.ldz_id, self.month).event

    def lines(self) -> models.QuerySet[Line]:
        """Of this month and shipper, from every run."""
        return Line.objects.filter(site=self.site_id, event=self.event, invoice__shipper=self.shipper_id)


class LdzMovement(models.Model):
    """The sum of some of a run's reconciliations in an LDZ and month, so that amending UIG need not read them all."""

    run = models.ForeignKey(Run, related_name="ldz_movements", **UNCHECKED)
    ldz = models.ForeignKey(Ldz, related_name="+", verbose_name="LDZ", **UNCHECKED)
    month = models.DateField()
    daily_kwh = models.JSONField()
    energy_pence = models.BigIntegerField()

    class Meta:
        indexes = [models.Index(fields=["ldz", "month"], name="movement_by_ldz")]

    def __str__(self) -> str:
        return f"{self.ldz_id} in {self.month:%Y-%m}"
