"""What is shown only to some: a site's consumption, and its priority status. And who has looked."""

from datetime import date
from typing import Self

from django.conf import settings
from django.db import models

from common.fields import MprnField
from common.periods import Period
from register.models.parties import Shipper
from register.models.sites import SITE_KEY, SupplyPoint


class HistoryRequests(models.QuerySet["HistoryRequest"]):
    def in_force(self, day: date) -> Self:
        return self.filter(state=HistoryRequest.State.GRANTED, decided_on__lte=day, open_until__gte=day)


class HistoryRequest(models.Model):
    """A shipper's request to see a site's consumption. The MPRN is as it was sent, and may name no site."""

    class State(models.TextChoices):
        REQUESTED = "requested"
        GRANTED = "granted"
        REFUSED = "refused"
        REVOKED = "revoked"

    mprn = MprnField("MPRN")
    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="+")
    reason = models.TextField()
    state = models.CharField(max_length=10, choices=State, default=State.REQUESTED)
    requested_on = models.DateField()
    requested_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    decided_on = models.DateField(null=True)
    decided_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    history_from = models.DateField(null=True, help_text="The history runs from here to the day before the grant.")
    open_until = models.DateField(null=True, help_text="The last day on which it can be read.")
    revoked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True, help_text="Why it was refused or revoked. The shipper is not shown this.")

    objects = HistoryRequests.as_manager()

    class Meta:
        verbose_name = "consumption request"
        constraints = [
            models.UniqueConstraint(
                fields=["mprn", "shipper"], condition=models.Q(state="requested"), name="one_open_history_request"
            )
        ]
        indexes = [models.Index(fields=["mprn", "shipper"], name="history_request_by_site")]

    def __str__(self) -> str:
        return f"{self.shipper_id}’s request for {self.mprn}"

    @property
    def period(self) -> Period:
        assert self.history_from and self.decided_on, "Only a grant has one."
        return Period(self.history_from, self.decided_on)

    def status_on(self, day: date) -> str:
        lapsed = self.state == self.State.GRANTED and self.open_until is not None and self.open_until < day
        return "expired" if lapsed else self.state


class Need(models.TextChoices):
    """Pawl's own list [reading]."""

    AGE = "pensionable-age", "Of pensionable age"
    CHILDREN = "young-children", "Young children"
    ILLNESS = "chronic-illness", "Chronic illness"
    MOBILITY = "mobility", "Limited mobility"
    SIGHT = "sight", "Impaired sight"
    HEARING = "hearing", "Impaired hearing"
    COMMUNICATION = "communication", "Needs help to communicate"
    OTHER = "other", "Another need"


class PriorityStatus(models.Model):
    """It is not a `Fact`, so that no export, history or list reaches it. A site with nothing to record has no row."""

    site = models.OneToOneField(SupplyPoint, models.PROTECT, primary_key=True, db_column="mprn", related_name="+")
    priority = models.BooleanField(default=False, help_text="Among the last to lose supply in an emergency.")
    needs = models.JSONField(default=list)
    updated_on = models.DateField(null=True)

    def __str__(self) -> str:
        return self.site_id

    @property
    def vulnerable(self) -> bool:
        return bool(self.needs)


class Look(models.Model):
    """That someone opened something. It never says what they saw."""

    class Subject(models.TextChoices):
        CONSUMPTION = "consumption", "Read the consumption"
        PRIORITY = "priority", "Read the priority status"
        PRIORITY_CHANGE = "priority-change", "Set the priority status"

    site = models.ForeignKey(SupplyPoint, related_name="+", **SITE_KEY)
    subject = models.CharField("what", max_length=15, choices=Subject)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    shipper = models.ForeignKey(Shipper, models.PROTECT, null=True, related_name="+")
    grant = models.ForeignKey(HistoryRequest, models.PROTECT, null=True, related_name="looks")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name, verbose_name_plural = "logged look", "logged looks"
        indexes = [models.Index(fields=["site"], name="look_by_site")]

    def __str__(self) -> str:
        return f"{self.get_subject_display()} of {self.site_id}"
