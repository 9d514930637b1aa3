from dataclasses import fields

from django.db import models

from common.models import Fact
from ratchets.rules.facts import OUTCOMES, Revision
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY

REVISION_FIELDS = [field.name for field in fields(Revision)]


class CapacityRevision(Fact):
    """A request for a new SOQ, and the dates of what has happened to it."""

    reference = models.CharField(max_length=40, unique=True)
    site = models.ForeignKey(SupplyPoint, related_name="revisions", **SITE_KEY)
    requested_on = models.DateField()
    soq = models.PositiveBigIntegerField("SOQ")
    shq = models.PositiveBigIntegerField("SHQ", null=True, blank=True)
    effective_from = models.DateField(null=True, blank=True)
    outcome = models.CharField(
        max_length=10, blank=True, choices=[(name, name.replace("-", " ").capitalize()) for name in OUTCOMES]
    )
    decided_on = models.DateField(null=True, blank=True)
    quoted_on = models.DateField(null=True, blank=True)
    accepted_on = models.DateField(null=True, blank=True)
    completed_on = models.DateField(null=True, blank=True)
    withdrawn_on = models.DateField(null=True, blank=True)

    class Meta:
        indexes = [models.Index(fields=["site", "requested_on"], name="revision_by_site")]

    def __str__(self) -> str:
        return self.reference

    def as_fact(self) -> Revision:
        return Revision(**{name: getattr(self, name) for name in REVISION_FIELDS})


class RevisionFate(models.Model):
    """What the replay makes of a revision. It is rewritten whenever the site's facts change."""

    revision = models.OneToOneField(CapacityRevision, models.CASCADE, primary_key=True, related_name="fate")
    shipper = models.ForeignKey(Shipper, models.PROTECT, null=True, related_name="+", help_text="When requested.")
    network = models.ForeignKey(Network, models.PROTECT, null=True, related_name="+")
    soq_before = models.PositiveBigIntegerField("SOQ when requested", null=True)
    cap = models.PositiveBigIntegerField("cap when requested", null=True)
    referred = models.BooleanField()
    takes_effect_on = models.DateField(null=True)
    lapsed = models.TextField(blank=True, help_text="Why it cannot take effect, though not rejected or withdrawn.")
    charges_end = models.DateField(help_text="No charge for it arises on or after this day.")

    def __str__(self) -> str:
        return str(self.revision)
