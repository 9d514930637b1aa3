from dataclasses import fields
from datetime import date
from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Case, Q, Value, When
from django.db.models.functions import Coalesce, Least

from common.models import Fact
from common.periods import DAY
from common.text import show_day
from ratchets.rules.replay.facts import APPROVED, OUTCOMES, REJECTED, SITE_WORKS, Revision
from ratchets.rules.revisions.windows import QUOTATION_VALID_DAYS
from ratchets.rules.revisions.workflow import State, words
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY

REVISION_FIELDS = [field.name for field in fields(Revision)]


def _expired(as_of: date) -> Q:
    return Q(accepted_on=None, quoted_on__lt=as_of - DAY * QUOTATION_VALID_DAYS)


class RevisionQuerySet(models.QuerySet["CapacityRevision"]):
    def with_state(self, as_of: date) -> Self:
        """Adds `state`, a `State`'s value. It is worked out here alone, so that a list can be filtered by it."""
        booked = Q(fate__takes_effect_on__isnull=False)
        first_that_holds = [
            (booked & Q(fate__referred=True, outcome=APPROVED), State.APPROVED),
            (Q(fate__takes_effect_on__lte=as_of), State.APPLIED),
            (booked & Q(fate__referred=False), State.REQUESTED),
            (Q(withdrawn_on__isnull=False), State.WITHDRAWN),
            (Q(outcome=REJECTED), State.REJECTED),
            (~Q(fate__lapsed="") | _expired(as_of), State.LAPSED),
            (Q(outcome=SITE_WORKS), State.SITE_WORKS),
        ]
        whens = [When(test, then=Value(state.value)) for test, state in first_that_holds]
        return self.annotate(state=Case(*whens, default=Value(State.REFERRED.value)))

    def with_last_day(self, as_of: date) -> Self:
        """Adds `last_day`: when it ended, or `as_of` if it is open. It concerns whoever held the site then."""
        today = Value(as_of, models.DateField())
        lapsed_on = Coalesce("completed_on", "decided_on", "effective_from", "requested_on")
        ended = Coalesce(
            "fate__takes_effect_on",
            "withdrawn_on",
            Case(When(outcome=REJECTED, then="decided_on"), When(~Q(fate__lapsed=""), then=lapsed_on)),
            "quotation__expired_on",
            today,
        )
        return self.annotate(last_day=Least(ended, today))

    def in_state(self, as_of: date, *states: str) -> Self:
        return self.with_state(as_of).filter(Q(state__in=states))

    def open_referrals(self, as_of: date) -> Self:
        """Those on which the transporter or the shipper has still to act."""
        return self.in_state(as_of, State.REFERRED, State.SITE_WORKS).filter(completed_on=None)


class CapacityRevision(Fact):
    """A request for a new SOQ, and the dates of what has happened to it."""

    reference = models.CharField(max_length=40, unique=True)
    site = models.ForeignKey(SupplyPoint, related_name="revisions", **SITE_KEY)
    requested_on = models.DateField()
    soq = models.PositiveBigIntegerField("SOQ")
    shq = models.PositiveBigIntegerField("SHQ", null=True, blank=True)
    effective_from = models.DateField(null=True, blank=True)
    outcome = models.CharField(max_length=10, blank=True, choices=[(name, words(name)) for name in OUTCOMES])
    decided_on = models.DateField(null=True, blank=True)
    quoted_on = models.DateField(null=True, blank=True)
    accepted_on = models.DateField(null=True, blank=True)
    completed_on = models.DateField(null=True, blank=True)
    withdrawn_on = models.DateField(null=True, blank=True)

    objects = RevisionQuerySet.as_manager()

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


class RevisionStep(models.Model):
    """Who moved a revision on, and when. Dates that came in a file have their load in the history instead."""

    class Kind(models.TextChoices):
        REQUESTED = "requested"
        APPROVED = "approved"
        SITE_WORKS = "site-works", "Site works needed"
        REJECTED = "rejected"
        QUOTED = "quoted", "Quotation issued"
        ACCEPTED = "accepted", "Quotation accepted"
        DECLINED = "declined", "Quotation declined"
        EXPIRED = "expired", "Quotation expired"
        COMPLETED = "completed", "Works completed"
        WITHDRAWN = "withdrawn"
        OVERDUE = "overdue", "Assessment overdue"
        LAPSED = "lapsed"
        REINSTATED = "reinstated"

    revision = models.ForeignKey(CapacityRevision, models.CASCADE, related_name="steps")
    kind = models.CharField(max_length=12, choices=Kind)
    day = models.DateField(help_text="The day from which it counts.")
    at = models.DateTimeField("recorded at", auto_now_add=True)
    actor = models.CharField(max_length=200, help_text="A log-in, a shipper's API token, or the schedule.")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} on {show_day(self.day)} by {self.actor}"


class Accrual(models.Model):
    """A referral's premium up to a day, kept for lists. Invoices come from the replay, never from this."""

    revision = models.OneToOneField(CapacityRevision, models.CASCADE, primary_key=True, related_name="accrual")
    as_of = models.DateField()
    premium_pence = models.BigIntegerField(null=True, help_text="Null while a tariff is missing.")
    days_charged = models.PositiveIntegerField()
    days_waived = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"Premium on {self.revision} to {show_day(self.as_of)}"
