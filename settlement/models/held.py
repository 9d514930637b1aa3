"""Quantities and reads that are kept, but are not facts until an operator accepts them."""

from typing import Self

from django.conf import settings
from django.db import models

from common.models import Load
from common.periods import Period
from common.text import show_period
from register.models import Shipper, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED
from settlement.models.meters import SERIAL_LENGTH


class HeldChanges(models.QuerySet["HeldChange"]):
    def undecided(self) -> Self:
        return self.filter(state=HeldChange.State.UNDECIDED)


class HeldChange(models.Model):
    """What is decided as one: a day above the market breaker, or the late rows of one load at one site."""

    class Kind(models.TextChoices):
        QUANTITIES = "quantities"
        READS = "reads"

    class Cause(models.TextChoices):
        LATE = "late", "Lowers a charge after close-out"
        BREAKER = "breaker", "Above the market breaker"

    class State(models.TextChoices):
        UNDECIDED = "undecided"
        ACCEPTED = "accepted"
        REJECTED = "rejected"
        SUPERSEDED = "superseded"
        WITHDRAWN = "withdrawn"

    site = models.ForeignKey(SupplyPoint, related_name="held_changes", **SITE_KEY)
    kind = models.CharField(max_length=10, choices=Kind)
    cause = models.CharField(max_length=7, choices=Cause)
    first_day = models.DateField(help_text="The first gas day that it would change.")
    last_day = models.DateField()
    breaker_kwh = models.PositiveBigIntegerField("market breaker", null=True, help_text="When it was held.")
    load = models.ForeignKey(Load, models.DO_NOTHING, db_constraint=False, related_name="held_changes")
    shipper = models.ForeignKey(Shipper, null=True, related_name="+", help_text="Blank if staff sent it.", **UNCHECKED)
    held_on = models.DateField()
    state = models.CharField(max_length=10, choices=State, default=State.UNDECIDED)
    decided_on = models.DateField(null=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    reason = models.TextField(blank=True, db_default="", help_text="For the decision. The sender sees it.")
    closing_load = models.ForeignKey(
        Load, null=True, related_name="+", help_text="The load that stored it, or that superseded it.", **UNCHECKED
    )

    objects = HeldChanges.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["state", "site"], name="held_change_queue"),
            models.Index(fields=["shipper", "id"], name="held_change_by_shipper"),
        ]

    def __str__(self) -> str:
        return f"Held change {self.pk} at {self.site_id}"

    @property
    def is_undecided(self) -> bool:
        return self.state == self.State.UNDECIDED

    @property
    def sender(self) -> str:
        return self.shipper_id or str(self.load.user or "no log-in")

    @property
    def days(self) -> str:
        return show_period(Period.inclusive(self.first_day, self.last_day))

    @property
    def explanation(self) -> str:
        """The sender reads this. The charge that would fall may be another shipper's, so it is not named."""
        if self.cause == self.Cause.BREAKER:
            return f"The quantity is above the site's market breaker of {self.breaker_kwh:,} kWh."
        return f"These {self.kind} are for days past close-out, and would lower a ratchet or breach charge."


class HeldRows(models.QuerySet["HeldRow"]):
    def undecided(self) -> Self:
        return self.filter(change__state=HeldChange.State.UNDECIDED, superseded=False)


class HeldRow(models.Model):
    """A quantity or a read, as it was sent."""

    change = models.ForeignKey(HeldChange, models.CASCADE, related_name="rows")
    row = models.PositiveIntegerField(help_text="In its file or request.")
    day = models.DateField(help_text="The gas day, or the date of the read.")
    value = models.PositiveBigIntegerField(help_text="The kWh, or the index.")
    before = models.PositiveBigIntegerField(null=True, help_text="What was stored when it was held, if anything.")
    superseded = models.BooleanField(db_default=False, help_text="Something later was sent for its day.")
    # Only a read has the rest.
    serial = models.CharField(max_length=SERIAL_LENGTH, blank=True)
    type = models.CharField(max_length=6, blank=True)
    round_the_clock = models.PositiveSmallIntegerField()
    override = models.BooleanField()
    received_on = models.DateField(null=True)

    objects = HeldRows.as_manager()

    class Meta:
        ordering = ["day", "pk"]

    def __str__(self) -> str:
        return f"Row {self.row} of held change {self.change_id}"
