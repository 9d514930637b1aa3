from typing import Self

from django.conf import settings
from django.db import models

from common.calendar import month_of
from common.models import Job
from common.periods import Period
from common.text import show_month
from register.models import Network, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED


class RunQuerySet(models.QuerySet["Run"]):
    def kept(self) -> Self:
        return self.exclude(state=Run.State.DISCARDED)

    def issued(self) -> Self:
        return self.filter(state=Run.State.ISSUED)


class Run(models.Model):
    """One type of invoice for one month."""

    class Type(models.TextChoices):
        CAPACITY = "capacity"
        COMMODITY = "commodity"
        AMENDMENT = "amendment"

    class State(models.TextChoices):
        BUILDING = "building"
        DRAFT = "draft"
        ISSUED = "issued"
        DISCARDED = "discarded"

    type = models.CharField(max_length=10, choices=Type)
    month = models.DateField()
    state = models.CharField(max_length=10, choices=State, default=State.BUILDING)
    job = models.OneToOneField(Job, models.PROTECT, null=True, related_name="run")
    seen = models.PositiveBigIntegerField(help_text="The last revisit that was logged before this run began.")
    amends = models.ManyToManyField("self", symmetrical=False, related_name="amended_by", blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    issued_on = models.DateField(null=True)
    closed_at = models.DateTimeField("issued or discarded at", null=True)
    closed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name="issued or discarded by"
    )

    objects = RunQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["type", "month"], condition=~models.Q(state="discarded"), name="one_run_a_month"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_type_display()} run for {show_month(self.month)}"

    @property
    def period(self) -> Period:
        return month_of(self.month)


class Hold(models.Model):
    """A site that `run` could not price for the month and type of `due_in`. Each amendment tries it again.

    An amendment that could not reconcile a site is itself the `due_in`.
    """

    run = models.ForeignKey(Run, models.CASCADE, related_name="holds")
    due_in = models.ForeignKey(Run, models.CASCADE, related_name="+")
    site = models.ForeignKey(SupplyPoint, related_name="holds", **SITE_KEY)
    cause = models.TextField()

    class Meta:
        verbose_name = "held site"
        constraints = [models.UniqueConstraint(fields=["site", "run", "due_in"], name="one_hold_a_run")]

    def __str__(self) -> str:
        return f"{self.site_id}, held"


class Revisit(models.Model):
    """A change of fact that reaches back into a month that has a run: at one site, or in a whole network.

    Writers of facts take turns, so ids are in the order of commit, and a run need only remember the last it saw.
    """

    site = models.ForeignKey(SupplyPoint, null=True, related_name="+", **SITE_KEY)
    network = models.ForeignKey(Network, null=True, related_name="+", **UNCHECKED)
    since = models.DateField()
    energy = models.BooleanField(db_default=False, help_text="It bears only on reconciliation.")

    def __str__(self) -> str:
        return f"{self.site_id or self.network_id} since {self.since}"
