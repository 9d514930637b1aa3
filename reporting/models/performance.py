from django.conf import settings
from django.db import models

from common.text import show_month


class PseudonymKey(models.Model):
    """The one row that holds the secret behind the pseudonyms.

    It is not Django's secret key, which may be changed at any time and is not in a backup of the database. Whoever can
    read this table can already read every shipper's ratchets by name.
    """

    secret = models.CharField(max_length=64)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_pseudonym_key")]

    def __str__(self) -> str:
        return "The key to the pseudonyms"


class PerformanceEdition(models.Model):
    """A month's Ratchet Performance Report, as shippers were given it."""

    month = models.DateField()
    number = models.PositiveSmallIntegerField(help_text="From 1. A later edition replaces an earlier one.")
    published_on = models.DateField()
    published_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    rows = models.JSONField(help_text="Each a `reporting.services.performance.Score`. None names a shipper.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["month", "number"], name="one_edition_per_number")]

    def __str__(self) -> str:
        return f"Ratchet Performance Report for {show_month(self.month)}"
