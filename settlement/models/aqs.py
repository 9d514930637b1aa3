"""Each month's AQs, and requests to correct one."""

from decimal import Decimal
from typing import Self

from django.conf import settings
from django.db import models

from common.fields import ScaledDecimalField
from common.models import Job
from common.text import show_day, show_month, show_number
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED
from settlement.rules.aq.corrections import GROUNDS

WEIGHTED_DAY_PLACES = 9


class AqRun(models.Model):
    """A month whose AQs have been calculated. A live site with no result in it had no new read."""

    month = models.DateField(unique=True)
    run_on = models.DateField("first run on")

    class Meta:
        verbose_name = "AQ month"

    def __str__(self) -> str:
        return f"AQs from the reads to the end of {show_month(self.month)}"


class Outcome(models.TextChoices):
    CALCULATED = "calculated"
    CORRECTED = "corrected"
    ROLLED_OVER = "rolled-over", "Rolled over"
    HELD = "held"


class AqResults(models.QuerySet["AqResult"]):
    def monthly(self) -> Self:
        return self.exclude(outcome=Outcome.CORRECTED)

    def held(self) -> Self:
        return self.filter(outcome=Outcome.HELD)

    def current(self) -> Self:
        """The new AQs that are in the register."""
        return self.filter(new_aq__isnull=False, superseded=False)


class AqResult(models.Model):
    """What came of a site's new reads in a month, or of a correction, with the figures as they then were."""

    site = models.ForeignKey(SupplyPoint, related_name="aq_results", **SITE_KEY)
    month = models.DateField(help_text="Of the reads, or in which the correction was accepted.")
    shipper = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    outcome = models.CharField(max_length=12, choices=Outcome)
    code = models.CharField(max_length=20, blank=True)
    reason = models.TextField(blank=True, help_text="Blank for a calculation, whose figures say it all.")
    effective_from = models.DateField()
    old_aq = models.PositiveBigIntegerField("old AQ")
    new_aq = models.PositiveBigIntegerField("new AQ", null=True)
    old_soq = models.PositiveBigIntegerField("old SOQ", null=True)
    soq = models.PositiveBigIntegerField("SOQ", null=True)
    old_euc = models.CharField("old EUC", max_length=5)
    euc = models.CharField("EUC", max_length=5, blank=True)
    opening_on = models.DateField(null=True)
    closing_on = models.DateField(null=True)
    kwh = models.BigIntegerField("kWh", null=True)
    weighted_days = ScaledDecimalField(places=WEIGHTED_DAY_PLACES, null=True, help_text="Blank for a DM site.")
    load_factor = ScaledDecimalField(places=12, null=True)
    made_on = models.DateField()
    job = models.ForeignKey(Job, null=True, related_name="+", **UNCHECKED)
    stale = models.BooleanField(db_default=False, help_text="The energy up to its closing read has changed since.")
    superseded = models.BooleanField(db_default=False, help_text="A later AQ has the same first day.")

    objects = AqResults.as_manager()

    class Meta:
        verbose_name = "AQ result"
        constraints = [
            models.UniqueConstraint(
                fields=["site", "month"], condition=~models.Q(outcome="corrected"), name="one_aq_result_a_month"
            )
        ]
        indexes = [
            models.Index(fields=["site", "month"], name="aq_result_by_site"),
            models.Index(fields=["month", "shipper", "id"], name="aq_result_by_month"),
            models.Index(fields=["month", "site"], condition=models.Q(outcome="held"), name="held_aqs"),
        ]

    def __str__(self) -> str:
        return f"AQ of {self.site_id}, {show_month(self.month)}"

    @property
    def days(self) -> int | None:
        return (self.closing_on - self.opening_on).days if self.opening_on and self.closing_on else None

    @property
    def change_percent(self) -> Decimal | None:
        if self.new_aq is None or not self.old_aq:
            return None
        return round(Decimal(self.new_aq - self.old_aq) * 100 / self.old_aq, 1)

    @property
    def explanation(self) -> str:
        if self.reason or not (self.opening_on and self.closing_on):
            return self.reason
        days = f"{self.days:,}" if self.weighted_days is None else f"{show_number(self.weighted_days)} weather-adjusted"
        return (
            f"Calculated from the reads of {show_day(self.opening_on)} and {show_day(self.closing_on)}: "
            f"{self.kwh:,} kWh × 365 ÷ {days} days."
        )


class AqCorrection(models.Model):
    """A shipper's request for an AQ that its reads cannot yet give."""

    class State(models.TextChoices):
        REQUESTED = "requested"
        ACCEPTED = "accepted"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    site = models.ForeignKey(SupplyPoint, related_name="aq_corrections", **{**SITE_KEY, "db_index": True})
    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="+")
    network = models.ForeignKey(Network, models.PROTECT, related_name="+")
    old_aq = models.PositiveBigIntegerField("AQ when requested")
    aq = models.PositiveBigIntegerField("AQ requested")
    ground = models.CharField(max_length=20, choices=GROUNDS)
    evidence = models.TextField()
    state = models.CharField(max_length=10, choices=State, default=State.REQUESTED)
    requested_on = models.DateField()
    requested_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    decided_on = models.DateField(null=True)
    decided_at = models.DateTimeField(null=True)
    decided_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True, help_text="What the shipper is told of the decision.")
    result = models.OneToOneField(AqResult, models.DO_NOTHING, null=True, related_name="correction")

    class Meta:
        verbose_name = "AQ correction"
        constraints = [
            models.UniqueConstraint(
                fields=["site", "shipper"], condition=models.Q(state="requested"), name="one_open_aq_correction"
            )
        ]

    def __str__(self) -> str:
        return f"AQ correction {self.pk} at {self.site_id}"

    @property
    def is_open(self) -> bool:
        return self.state == self.State.REQUESTED
