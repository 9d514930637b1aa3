from typing import ClassVar

from django.conf import settings
from django.db import models

from common.models.history import History


class Load(models.Model):
    """One arrival of facts: a file, a form or an API call."""

    kind = models.CharField(max_length=40)
    source = models.CharField(max_length=255, help_text="The file's name, or where the rows were entered.")
    sha256 = models.CharField("SHA-256", max_length=64, blank=True)
    reason = models.TextField(blank=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    at = models.DateTimeField(auto_now_add=True)
    added = models.PositiveIntegerField(default=0)
    changed = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    voided = models.PositiveIntegerField(default=0, db_default=0)
    effect = models.JSONField(null=True, editable=False, help_text="An `Effect`. Null if it was not measured.")
    undoes = models.OneToOneField("self", models.DO_NOTHING, null=True, blank=True, related_name="undone_by")
    cause = models.ForeignKey(
        "self", models.DO_NOTHING, null=True, blank=True, related_name="+", help_text="The load that set it off."
    )

    def __str__(self) -> str:
        return self.source


class Fact(models.Model):
    """An input, such as a tariff. It is written through `common.services.loading`, and keeps its history."""

    load = models.ForeignKey(
        Load, models.DO_NOTHING, null=True, editable=False, db_index=False, db_constraint=False, related_name="+"
    )
    history = History(inherit=True)

    numerous: ClassVar[bool] = False
    """For tables of millions: a row enters the history only when it first changes, since its load says the rest."""

    class Meta:
        abstract = True
