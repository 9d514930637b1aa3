from django.db import models

from billing.models.invoices import Invoice
from common.models import Fact


class Payment(Fact):
    """The part of one bank transfer that settles one invoice. Money paid back to the shipper is negative."""

    reference = models.CharField("bank reference", max_length=100)
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="payments")
    paid_on = models.DateField()
    amount_pence = models.BigIntegerField("amount")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["reference", "invoice"], name="one_payment_a_reference")]

    def __str__(self) -> str:
        return f"{self.reference} for {self.invoice}"

    @property
    def noun(self) -> str:
        return "refund" if self.amount_pence < 0 else "payment"
