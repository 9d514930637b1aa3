from datetime import date
from typing import Self

from django.db import models
from django.db.models import Case, Q, Value, When

from common.models.history import History
from common.periods import DAY
from ratchets.models.revisions import CapacityRevision
from ratchets.rules.revisions.windows import QUOTATION_VALID_DAYS, quotation_valid_until


class QuotationStatus(models.TextChoices):
    ISSUED = "issued"
    ACCEPTED = "accepted"
    DECLINED = "declined"
    EXPIRED = "expired"
    COMPLETED = "completed", "Works completed"
    CANCELLED = "cancelled"
    """The request was withdrawn during the works, or a correction has brought it within the cap."""


class QuotationQuerySet(models.QuerySet["Quotation"]):
    def with_status(self, as_of: date) -> Self:
        """Adds `status`. A quotation expires on its day, whether or not the schedule has yet recorded that."""
        first_that_holds = [
            (Q(completed_on__isnull=False), QuotationStatus.COMPLETED),
            (Q(declined_on__isnull=False), QuotationStatus.DECLINED),
            (
                Q(revision__fate__referred=False) | Q(accepted_on__isnull=False, revision__withdrawn_on__isnull=False),
                QuotationStatus.CANCELLED,
            ),
            (Q(accepted_on__isnull=False), QuotationStatus.ACCEPTED),
            (Q(issued_on__lt=as_of - DAY * QUOTATION_VALID_DAYS), QuotationStatus.EXPIRED),
        ]
        whens = [When(test, then=Value(status.value)) for test, status in first_that_holds]
        return self.annotate(status=Case(*whens, default=Value(QuotationStatus.ISSUED.value)))

    def in_status(self, as_of: date, *statuses: str) -> Self:
        return self.with_status(as_of).filter(Q(status__in=statuses))


class Quotation(models.Model):
    """The transporter's offer of site works. Its dates are copied from its revision whenever that is written."""

    revision = models.OneToOneField(CapacityRevision, models.CASCADE, related_name="quotation")
    scope = models.TextField(blank=True, help_text="Blank, with the price and lead time, if it came in a file.")
    price_pence = models.PositiveBigIntegerField("price", null=True, blank=True, help_text="Before VAT.")
    lead_time_days = models.PositiveSmallIntegerField(
        "lead time", null=True, blank=True, help_text="Calendar days from acceptance to completion."
    )
    issued_on = models.DateField(null=True, help_text="Null if a file gave only the day of acceptance.")
    accepted_on = models.DateField(null=True, blank=True)
    declined_on = models.DateField(null=True, blank=True)
    expired_on = models.DateField(null=True, blank=True, help_text="The first day on which it could not be accepted.")
    completed_on = models.DateField("works completed on", null=True, blank=True)
    history = History()

    objects = QuotationQuerySet.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(accepted_on=None) | Q(declined_on=None), name="one_answer_to_a_quotation"
            )
        ]

    def __str__(self) -> str:
        return f"Quotation for {self.revision}"

    @property
    def valid_until(self) -> date | None:
        return quotation_valid_until(self.issued_on) if self.issued_on else None

    @property
    def works_due(self) -> date | None:
        if self.accepted_on is None or self.lead_time_days is None:
            return None
        return self.accepted_on + DAY * self.lead_time_days


def quotation_dates(revision: CapacityRevision) -> dict[str, date | None] | None:
    """None if it has no quotation. To withdraw while a quotation is open is to decline it."""
    issued, accepted, withdrawn = revision.quoted_on, revision.accepted_on, revision.withdrawn_on
    if not (issued or accepted):
        return None
    declined = issued and withdrawn and not accepted and withdrawn <= quotation_valid_until(issued)
    return {
        "issued_on": issued,
        "accepted_on": accepted,
        "declined_on": withdrawn if declined else None,
        "completed_on": revision.completed_on,
    }
