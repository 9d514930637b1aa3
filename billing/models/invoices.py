"""The ledger. Once an invoice has its number, triggers refuse any change to it or its lines: see `billing.guards`."""

from datetime import date
from typing import Any, Self

from django.apps import apps
from django.db import models
from django.db.models import OuterRef, Subquery, Sum
from django.db.models.functions import Coalesce

from billing.models.runs import Run
from billing.rules.reconciliation.working import unpacked
from billing.rules.runs.capacity import working_of
from billing.rules.runs.entries import CHARGE_NAMES, RECONCILIATION_NAMES, Entry
from common.periods import Period
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED

ENTRY_FIELDS = ("invoice__shipper", "invoice__network", *Entry._fields[2:])
DOCUMENT_FIELDS = ("totals", "amends", "query_references", "seller", "buyer")
"""What only an invoice's own page and documents need, so that lists can leave it unread."""

EVERYDAY_CODES = ("ZCA", "CCA", "ECN", "LRD", "LRI", "CFI", "ZCO", "GRE", "ZRE")
RARE_CODE = models.Q(*(~models.Q(code=code) for code in EVERYDAY_CODES))
"""The condition of an index. SQLite uses it only for a query that repeats each of its terms."""


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def issued(self) -> Self:
        return self.filter(sequence__isnull=False)

    def with_paid(self, as_of: date = date.max) -> Self:
        """Sets `paid_pence`: the payments up to that day, less the refunds."""
        payments = apps.get_model("billing", "Payment").objects.filter(invoice=OuterRef("number"), paid_on__lte=as_of)
        paid = (
            payments.values("invoice")
            .annotate(pence=Sum("amount", output_field=models.BigIntegerField()))
            .values("pence")
        )
        return self.annotate(paid_pence=Coalesce(Subquery(paid), 0))


class Invoice(models.Model):
    """What a shipper owes a network from one run. When issued it holds all that its document says."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="invoices", db_index=False)
    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="invoices")
    network = models.ForeignKey(Network, models.PROTECT, related_name="invoices")
    sequence = models.PositiveIntegerField(null=True, unique=True)
    number = models.CharField(max_length=20, null=True, unique=True)  # noqa: DJ001
    issued_on = models.DateField(null=True)
    due_on = models.DateField(null=True)
    net_pence = models.BigIntegerField(default=0)
    vat_pence = models.BigIntegerField(default=0)
    totals = models.JSONField(default=list, help_text="code, name, from, to, lines, net_pence, vat_rate, vat_pence.")
    amends = models.JSONField(default=list, help_text="invoice, issued_on, run and net_pence, for each that it amends.")
    query_references = models.JSONField(default=list, help_text="The queries that led to its lines.")
    seller = models.JSONField(default=dict)
    buyer = models.JSONField(default=dict)

    paid_pence: int
    """Only from `with_paid`."""

    objects = InvoiceQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "shipper", "network"], name="one_invoice_a_run")]

    def __str__(self) -> str:
        return self.number or f"Draft for {self.shipper_id} in {self.network_id}"

    @property
    def gross_pence(self) -> int:
        return self.net_pence + self.vat_pence

    @property
    def noun(self) -> str:
        return "credit note" if self.gross_pence < 0 else "invoice"


class LineQuerySet(models.QuerySet["Line"]):
    def issued(self) -> Self:
        return self.filter(invoice__sequence__isnull=False)

    def coded(self, code: str) -> Self:
        return self.filter(models.Q() if code in EVERYDAY_CODES else RARE_CODE, code=code)


class Line(models.Model):
    """A stored `billing.rules.runs.entries.Entry`."""

    invoice = models.ForeignKey(Invoice, related_name="lines", **UNCHECKED)
    due_in = models.ForeignKey(
        Run, null=True, related_name="+", help_text="The run whose charge this is, or amends.", **UNCHECKED
    )
    site = models.ForeignKey(SupplyPoint, null=True, related_name="lines", **SITE_KEY)
    code = models.CharField(max_length=3)
    start = models.DateField()
    end = models.DateField(help_text="The day after the last.")
    kwh = models.BigIntegerField("kWh", null=True)
    rate = models.BigIntegerField(null=True, help_text="In ten-thousandths of a penny.")
    amount_pence = models.BigIntegerField()
    event = models.CharField(max_length=60, blank=True)
    formula = models.TextField(blank=True)
    basis = models.TextField(blank=True)
    working = models.JSONField(null=True)
    original = models.ForeignKey("self", null=True, related_name="+", **UNCHECKED)
    reference = models.TextField(blank=True, help_text="The query that led to it.")

    objects = LineQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["invoice", "id"], name="line_by_invoice"),
            models.Index(fields=["site", "due_in"], name="line_by_site"),
            models.Index(fields=["code", "id"], condition=RARE_CODE, name="line_by_rare_code"),
        ]

    def __str__(self) -> str:
        return f"{self.code} for {self.site_id}" if self.site_id else self.code

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def charge_name(self) -> str:
        return CHARGE_NAMES[self.code]

    def explanation(self) -> dict[str, Any]:
        """How it was reached, in the shape of `tariffs.rules.working.Working`, from what was stored when billed."""
        values = (self.serializable_value(name) for name in Entry._fields[2:])
        line = Entry("", "", *values)
        return unpacked(line) if line.code in RECONCILIATION_NAMES and not line.working else working_of(line)
