"""Queries, their threads, and what was done about them. All are written through `billing.services`."""

from datetime import date
from pathlib import Path
from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import F, OuterRef, Q

from billing.models.invoices import Line
from billing.rules.queries import workflow as rules
from common.calendar import previous_month
from common.text import show_day, show_pounds
from ratchets.models.ratchets import Ratchet
from register.models import Shipper, SupplyPoint
from register.models.sites import SITE_KEY

# Only issued lines are named, and those are never deleted. A constraint would slow the discarding of every draft.
_ISSUED_LINE: dict[str, Any] = {"on_delete": models.DO_NOTHING, "db_constraint": False, "null": True}
_PERSON: dict[str, Any] = {"to": settings.AUTH_USER_MODEL, "on_delete": models.PROTECT, "related_name": "+"}


def _choices(states: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(state, rules.show_state(state).capitalize()) for state in states]


class QueryQuerySet(models.QuerySet["Query"]):
    def live(self) -> Self:
        return self.filter(state__in=rules.LIVE)

    def overdue(self, as_of: date) -> Self:
        return self.filter(state__in=rules.ON_THE_CLOCK, due_on__lt=as_of)


class Query(models.Model):
    """A shipper's challenge to one issued line, or to one ratchet."""

    reference = models.CharField(max_length=20, unique=True)
    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="queries")
    site = models.ForeignKey(SupplyPoint, null=True, related_name="queries", **SITE_KEY)
    line = models.ForeignKey(Line, related_name="queries", **_ISSUED_LINE)
    ratchet = models.ForeignKey(Ratchet, models.PROTECT, null=True, related_name="queries")
    reason = models.TextField()
    amount_pence = models.PositiveBigIntegerField(help_text="Before VAT.")
    evidence = models.TextField(blank=True)
    state = models.CharField(max_length=20, choices=_choices(rules.STATES), default=rules.OPEN)
    outcome = models.CharField(max_length=20, choices=_choices(rules.OUTCOMES), blank=True)
    owner = models.ForeignKey(null=True, blank=True, **_PERSON)
    raised_on = models.DateField()
    due_on = models.DateField()
    state_since = models.DateField()
    version = models.PositiveIntegerField(default=1, help_text="A form that shows an older one is stale.")

    objects = QueryQuerySet.as_manager()

    class Meta:
        verbose_name_plural = "queries"
        indexes = [models.Index(fields=["state", "due_on"], name="query_queue")]
        constraints = [
            models.CheckConstraint(
                condition=Q(line=None, ratchet__isnull=False) | Q(line__isnull=False, ratchet=None),
                name="query_has_one_subject",
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def line_or_ratchet(self) -> Line | Ratchet:
        found = self.ratchet or self.line
        assert found  # By the table's constraint.
        return found

    @property
    def subject(self) -> str:
        if self.ratchet:
            return f"the ratchet at {self.site_id} on {show_day(self.ratchet.gas_day)}"
        return f"{self.line} on {self.line.invoice}" if self.line else ""

    @property
    def day(self) -> date:
        """A day of the month in dispute. An event's line reaches back, but fell due in the month after the event."""
        if self.line is None:
            return self.ratchet.gas_day if self.ratchet else self.raised_on
        return previous_month(self.line.due_in.month) if self.line.event and self.line.due_in else self.line.start

    @property
    def takes_remedies(self) -> bool:
        return rules.takes_remedies(self.state, self.outcome)

    def is_overdue(self, as_of: date) -> bool:
        return self.state in rules.ON_THE_CLOCK and self.due_on < as_of


class Message(models.Model):
    """An entry in a query's thread: something said or done, by whom, and when."""

    query = models.ForeignKey(Query, models.PROTECT, related_name="messages")
    action = models.CharField(max_length=20, help_text="A step, or raise, reply, note, assign, correct, propose…")
    text = models.TextField(blank=True)
    internal = models.BooleanField(default=False, help_text="Hidden from the shipper, with its attachments.")
    state = models.CharField(max_length=20, choices=_choices(rules.STATES), help_text="The query's, after this.")
    from_shipper = models.BooleanField(default=False)
    author = models.CharField(max_length=200, help_text="A log-in, or the label of a shipper's token.")
    user = models.ForeignKey(null=True, **_PERSON)
    day = models.DateField()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.action} by {self.author}"


class Attachment(models.Model):
    message = models.ForeignKey(Message, models.PROTECT, related_name="attachments")
    name = models.CharField(max_length=255, help_text="As its sender called it. It is never used as a path.")
    stored_as = models.CharField(max_length=32, unique=True)
    media_type = models.CharField(max_length=100)
    size_bytes = models.PositiveIntegerField()
    sha256 = models.CharField("SHA-256", max_length=64)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.PAWL_HOME) / "documents" / "queries" / self.stored_as


class Correction(models.Model):
    """A fact that was corrected or voided in a query's name, and what that did to the site's charges."""

    query = models.ForeignKey(Query, models.PROTECT, related_name="corrections")
    summary = models.TextField()
    effect = models.JSONField(help_text="`billing.rules.effects.Effect`, as it was shown and agreed to.")
    revisit = models.PositiveBigIntegerField(help_text="The last revisit that was logged once it had been made.")
    user = models.ForeignKey(**_PERSON)
    made_on = models.DateField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.summary


class ConcessionQuerySet(models.QuerySet["Concession"]):
    def waiting(self) -> Self:
        return self.filter(state=Concession.State.PROPOSED)

    def approved(self) -> Self:
        return self.filter(state=Concession.State.APPROVED)

    def waiving(self, ratchet: int | OuterRef, shipper: str | OuterRef) -> Self:
        """A waiver is given to one shipper, and does not pass to another."""
        return self.approved().filter(ratchet=ratchet, query__shipper=shipper)


class Concession(models.Model):
    """The waiver of a ratchet's charge, or a credit on a line. One person proposes it, and another approves."""

    class Kind(models.TextChoices):
        WAIVER = "waiver"
        CREDIT = "credit"

    class State(models.TextChoices):
        PROPOSED = "proposed"
        APPROVED = "approved"
        DECLINED = "declined"
        LAPSED = "lapsed"

    query = models.ForeignKey(Query, models.PROTECT, related_name="concessions")
    kind = models.CharField(max_length=10, choices=Kind)
    ratchet = models.ForeignKey(Ratchet, models.PROTECT, null=True, related_name="waivers")
    line = models.ForeignKey(Line, related_name="credits", **_ISSUED_LINE)
    amount_pence = models.PositiveBigIntegerField(help_text="Before VAT. Of a waiver, what it was worth when agreed.")
    reason = models.TextField()
    state = models.CharField(max_length=10, choices=State, default=State.PROPOSED)
    proposed_by = models.ForeignKey(**_PERSON)
    proposed_on = models.DateField()
    decided_by = models.ForeignKey(null=True, **_PERSON)
    decided_on = models.DateField(null=True)
    revisit = models.PositiveBigIntegerField(default=0, help_text="The last that was logged once it was approved.")
    sequence = models.PositiveIntegerField(null=True, unique=True, help_text="In the order of approval.")
    leaves_pence = models.PositiveBigIntegerField(default=0, help_text="What a credit left to pay of its charge.")

    objects = ConcessionQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]
        verbose_name = "waiver or credit"
        verbose_name_plural = "waivers and credits"
        constraints = [
            models.CheckConstraint(
                condition=~Q(state="approved") | (Q(decided_by__isnull=False) & ~Q(decided_by=F("proposed_by"))),
                name="concession_needs_a_second_person",
            ),
            models.CheckConstraint(
                condition=Q(kind="waiver", ratchet__isnull=False, line=None)
                | Q(kind="credit", ratchet=None, line__isnull=False),
                name="concession_has_one_subject",
            ),
            models.CheckConstraint(condition=Q(amount_pence__gt=0) & ~Q(reason=""), name="concession_has_grounds"),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {show_pounds(self.amount_pence)}"
