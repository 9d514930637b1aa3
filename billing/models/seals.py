"""The hash chain over invoices and payments, and the checks that people have asked for."""

from django.db import models

from billing.models.invoices import Invoice
from common.fields import MprnField
from common.models import Job


class ChainEntry(models.Model):
    """An invoice as it was issued, or a payment as it was added, corrected or voided."""

    position = models.PositiveBigIntegerField(primary_key=True, help_text="From 1, with no gaps.")
    # Not a foreign key: the entry must outlast whatever is done to the invoice.
    invoice = models.CharField(max_length=20, db_index=True, help_text="The number, as the record has it.")
    record = models.TextField(help_text="Canonical JSON.")
    sha256 = models.CharField("SHA-256", max_length=64, help_text="Of the entry before, and this record.")

    class Meta:
        verbose_name_plural = "chain entries"

    def __str__(self) -> str:
        return f"Entry {self.position}"


class LineBlock(models.Model):
    """The digest of an invoice's lines from one MPRN up to the next block's, taken when the draft was built."""

    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="blocks", db_index=False, db_constraint=False)
    first = MprnField(blank=True, help_text="Blank if it has lines that belong to no site.")
    version = models.PositiveSmallIntegerField(help_text="Of the encoding.")
    lines = models.PositiveIntegerField()
    sha256 = models.CharField("SHA-256", max_length=64)
    checksums = models.TextField(help_text="Packed. They prove nothing, but say which line it is that differs.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["invoice", "first"], name="one_block_a_site")]

    def __str__(self) -> str:
        return f"Lines from {self.first or 'the first'}"


class Verification(models.Model):
    """The checks of `pawl verify`, asked for from the back office."""

    job = models.OneToOneField(Job, models.PROTECT, related_name="verification")
    kept_seal = models.CharField(max_length=90, blank=True)
    seal = models.CharField(max_length=90, blank=True, help_text="As the checks began.")
    problems = models.PositiveBigIntegerField(null=True, help_text="Null until every check is done.")
    findings = models.JSONField(default=list, help_text="name, count, problems and notes, for each check.")

    class Meta:
        verbose_name = "check of the books"
        verbose_name_plural = "checks of the books"

    def __str__(self) -> str:
        return f"Check {self.pk} of the books"
