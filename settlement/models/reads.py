"""Accepted reads, those that are not yet accepted, and those estimated at a change of shipper."""

from typing import Self

from django.conf import settings
from django.db import models

from common.fields import MprnField
from common.models import Fact, Load
from common.periods import Period
from common.text import show_day
from register.models import Shipper, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED
from settlement.models.meters import SERIAL_LENGTH


class ReadType(models.TextChoices):
    ACTUAL = "actual"
    CHECK = "check"


class MeterRead(Fact):
    """A read that passed validation. It is taken as its gas day starts."""

    site = models.ForeignKey(SupplyPoint, related_name="reads", **SITE_KEY)
    read_date = models.DateField()
    serial = models.CharField(max_length=SERIAL_LENGTH)
    type = models.CharField(max_length=6, choices=ReadType)
    index = models.PositiveBigIntegerField()
    round_the_clock = models.PositiveSmallIntegerField(help_text="As it was sent.")
    override = models.BooleanField()
    shipper = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    received_on = models.DateField(help_text="When a read for this date was first accepted.")
    late = models.BooleanField()
    replaced_on = models.DateField(null=True, help_text="When this index last replaced another.")
    # The rest follows from the read before, and is rewritten whenever that, the meter or a CV changes.
    turns = models.PositiveSmallIntegerField(help_text="Times round the clock since the read that is now before it.")
    measured_from = models.DateField(null=True, help_text="The date of the read before. Blank for a meter's first.")
    kwh = models.BigIntegerField(
        "kWh", null=True, help_text="Since the read before. For a check read beside an actual, the drift."
    )

    numerous = True

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "read_date", "serial", "type"], name="one_read")]

    def __str__(self) -> str:
        return f"{self.site_id} read on {show_day(self.read_date)}"

    @property
    def period(self) -> Period:
        """The gas days that it measures."""
        return Period(self.measured_from or self.read_date, self.read_date)

    @property
    def marks(self) -> list[tuple[str, str]]:
        """What is out of the ordinary about it, each with the tone in which it is shown."""
        marks = {
            ("Late", "warn"): self.late,
            ("Override", "warn"): self.override,
            ("Replaced", "info"): self.replaced_on,
            ("Round the clock", "info"): self.turns,
            ("Check", "info"): self.type == ReadType.CHECK,
            ("Opening", ""): self.measured_from is None,
        }
        return [mark for mark, holds in marks.items() if holds]


class QueuedReads(models.QuerySet["QueuedRead"]):
    def open(self) -> Self:
        return self.filter(closed_on=None)

    def rejected(self) -> Self:
        return self.open().filter(waiting=False)

    def waiting(self) -> Self:
        return self.open().filter(waiting=True)


class QueuedRead(models.Model):
    """A read that was rejected, or that waits for data. Whatever could not be read of its row is blank."""

    class Outcome(models.TextChoices):
        ACCEPTED = "accepted", "A read was accepted"
        SUPERSEDED = "superseded", "Sent again"
        DISMISSED = "dismissed", "Dismissed"
        HELD = "held", "A read became a held change"
        UNDONE = "undone", "Its load was undone"

    mprn = MprnField("MPRN", blank=True)
    read_date = models.DateField(null=True)
    serial = models.CharField(max_length=SERIAL_LENGTH, blank=True)
    type = models.CharField(max_length=6, choices=ReadType)
    index = models.PositiveBigIntegerField(null=True)
    round_the_clock = models.PositiveSmallIntegerField()
    override = models.BooleanField()
    shipper = models.ForeignKey(Shipper, null=True, related_name="+", **UNCHECKED)
    received_on = models.DateField()
    late = models.BooleanField()
    load = models.ForeignKey(Load, related_name="+", **UNCHECKED)
    row = models.PositiveIntegerField(help_text="In its file or request.")
    waiting = models.BooleanField(help_text="It will be judged by itself when what it lacks is loaded.")
    code = models.CharField(max_length=20)
    reason = models.TextField()
    kwh = models.BigIntegerField("kWh", null=True, help_text="The energy that failed its test.")
    closed_on = models.DateField(null=True)
    outcome = models.CharField(max_length=10, choices=Outcome, blank=True, db_default="")
    closed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False)
    note = models.TextField(blank=True, db_default="", help_text="Why it was dismissed.")
    moved_by = models.ForeignKey(
        Load, null=True, related_name="+", help_text="The load that last closed it or opened it again.", **UNCHECKED
    )

    objects = QueuedReads.as_manager()

    class Meta:
        verbose_name = "rejected read"
        indexes = [
            models.Index(fields=["mprn", "read_date"], name="queued_read_by_site"),
            models.Index(fields=["waiting", "shipper", "id"], condition=models.Q(closed_on=None), name="read_queue"),
        ]

    def __str__(self) -> str:
        day = f" on {show_day(self.read_date)}" if self.read_date else ""
        return f"{self.mprn or f'Row {self.row}'} read{day}"

    @property
    def status(self) -> str:
        return self.outcome or ("waiting" if self.waiting else "rejected")


class TransferRead(models.Model):
    """The index estimated for a change of shipper that has no actual read. No other read is measured from it."""

    site = models.ForeignKey(SupplyPoint, related_name="transfer_reads", **SITE_KEY)
    read_date = models.DateField()
    outgoing = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    incoming = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    serial = models.CharField(max_length=SERIAL_LENGTH, blank=True)
    index = models.PositiveBigIntegerField(null=True, help_text="Blank while it cannot be estimated.")
    round_the_clock = models.PositiveIntegerField(default=0)
    measured_from = models.DateField(null=True)
    kwh = models.PositiveBigIntegerField("kWh", null=True)
    explanation = models.TextField(help_text="The arithmetic, or what is missing.")

    class Meta:
        verbose_name = "estimated transfer read"
        constraints = [models.UniqueConstraint(fields=["site", "read_date"], name="one_transfer_read")]

    def __str__(self) -> str:
        return f"{self.site_id} estimated on {show_day(self.read_date)}"
