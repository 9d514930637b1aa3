from django.conf import settings
from django.db import models

from common.text import show_day
from register.models.parties import Shipper
from register.models.sites import SITE_KEY, SupplyPoint


class ShipperChange(models.Model):
    """A request to take a site. The change itself is a row of the register, written when this is registered."""

    class State(models.TextChoices):
        REQUESTED = "requested"
        REGISTERED = "registered"
        OBJECTED = "objected", "Objected to"
        WITHDRAWN = "withdrawn"
        REJECTED = "rejected"

    site = models.ForeignKey(SupplyPoint, related_name="shipper_changes", **SITE_KEY)
    effective_from = models.DateField()
    incoming = models.ForeignKey(Shipper, models.PROTECT, related_name="+")
    outgoing = models.ForeignKey(Shipper, models.PROTECT, null=True, related_name="+", help_text="Blank: shipperless.")
    state = models.CharField(max_length=10, choices=State, default=State.REQUESTED)
    requested_on = models.DateField()
    requested_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    object_by = models.DateField(help_text="The last day on which it can be objected to or withdrawn.")
    closed_on = models.DateField(null=True)
    closed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True, help_text="Why it did not go ahead.")

    class Meta:
        verbose_name, verbose_name_plural = "change of shipper", "changes of shipper"
        constraints = [
            models.UniqueConstraint(
                fields=["site"], condition=models.Q(state="requested"), name="one_open_shipper_change"
            )
        ]
        indexes = [models.Index(fields=["site"], name="shipper_change_by_site")]

    def __str__(self) -> str:
        return f"{self.site_id} to {self.incoming_id} on {show_day(self.effective_from)}"

    @property
    def is_open(self) -> bool:
        return self.state == self.State.REQUESTED
