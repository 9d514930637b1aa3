from django.db import models

from billing.models.invoices import Invoice
from common.fields import ScaledDecimalField
from common.models import Fact


class Payment(Fact):
    """The part of one bank transfer that settles one invoice. Money paid back to the shipper is negative."""

    reference = models.CharField("bank reference", max_length=100)
    invoice = models.ForeignKey(Invoice, models.PROTECT, to_field="number", related_name="payments")
    paid_on = models.DateField()
    amount = ScaledDecimalField(places=2, help_text="In pounds, and so stored in pence.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["reference", "invoice"], name="one_payment_a_reference")]

    def __str__(self) -> str:
        return f"{self.reference} for {self.invoice_id}"

    @property
    def amount_pence(self) -> int:
        return int(self.amount.scaleb(2))

    @property
    def noun(self) -> str:
        return "refund" if self.amount < 0 else "payment"
