from typing import Self

from django.conf import settings
from django.db import models

from common.fields import ScaledDecimalField
from common.models import Fact
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED
from settlement.rules.safeguards import GROUPS

GROUP_CHOICES = [(name, group.title) for name, group in GROUPS.items()]
PERCENT_PLACES = 2


class ReadStandard(Fact):
    """A stored `settlement.rules.safeguards.Standard`."""

    read_group = models.CharField("sites", max_length=15, choices=GROUP_CHOICES, unique=True)
    target_percent = ScaledDecimalField("target %", places=PERCENT_PLACES)
    must_read_months = models.PositiveSmallIntegerField("must read after (months)", null=True, blank=True)
    check_read_months = models.PositiveSmallIntegerField("check read every (months)")
    check_warning_days = models.PositiveSmallIntegerField("check read warning (days)")

    class Meta:
        ordering = ["read_group"]

    def __str__(self) -> str:
        return f"Standard for {self.get_read_group_display()}"


class MustReads(models.QuerySet["MustRead"]):
    def open(self) -> Self:
        return self.filter(state=MustRead.State.OPEN)


class MustRead(models.Model):
    """A meter that has gone unread for so long that the transporter is to read it."""

    class State(models.TextChoices):
        OPEN = "open"
        TRANSPORTER_READ = "transporter-read", "Read by the transporter"
        SHIPPER_READ = "shipper-read", "Read by the shipper"
        LAPSED = "lapsed"

    site = models.ForeignKey(SupplyPoint, related_name="must_reads", **SITE_KEY)
    shipper = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    network = models.ForeignKey(Network, related_name="+", **UNCHECKED)
    read_group = models.CharField("class", max_length=15, choices=GROUP_CHOICES)
    last_read_on = models.DateField("last read", null=True)
    due_on = models.DateField("due since")
    raised_on = models.DateField()
    read_after = models.DateField(help_text="A read dated after this closes it.")
    state = models.CharField(max_length=16, choices=State, default=State.OPEN)
    visited_on = models.DateField("last visit", null=True)
    visits = models.TextField(blank=True, help_text="A line for each visit that got no read.")
    obtained_on = models.DateField(null=True, help_text="The date of the transporter's read.")
    obtained_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    closed_on = models.DateField(null=True)

    objects = MustReads.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["site"], condition=models.Q(state="open"), name="one_open_must_read")
        ]
        indexes = [
            models.Index(fields=["site", "obtained_on"], name="must_read_by_site"),
            models.Index(fields=["state", "due_on"], name="must_read_queue"),
        ]

    def __str__(self) -> str:
        return f"Must read at {self.site_id}"

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN
