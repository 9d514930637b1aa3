from datetime import date
from typing import Self

from django.db import models

from common import clock
from common.calendar import CLOSE_OUT_DAYS, close_out
from common.periods import DAY
from common.text import show_day
from ratchets.rules.replay.charges import breach_key, ratchet_key
from ratchets.rules.replay.regimes import TREATMENT_NAMES, Treatment
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY

PROVISIONAL, CONFIRMED, WITHDRAWN = STATUSES = ("provisional", "confirmed", "withdrawn")


class RatchetQuerySet(models.QuerySet["Ratchet"]):
    def not_withdrawn(self) -> Self:
        return self.filter(withdrawn=False)

    def with_status(self, status: str, as_of: date) -> Self:
        if status == WITHDRAWN:
            return self.filter(withdrawn=True)
        still_open = models.Q(gas_day__gte=clock.gas_day(as_of) - DAY * CLOSE_OUT_DAYS)
        return self.not_withdrawn().filter(still_open if status == PROVISIONAL else ~still_open)


class Ratchet(models.Model):
    """A ratchet that the replay found. One that a correction undoes is kept, as withdrawn, so links to it hold."""

    site = models.ForeignKey(SupplyPoint, related_name="ratchets", **SITE_KEY)
    gas_day = models.DateField(db_index=True)
    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="ratchets")
    network = models.ForeignKey(Network, models.PROTECT, related_name="+", db_index=False)
    product_class = models.PositiveSmallIntegerField("class")
    aq = models.PositiveBigIntegerField("AQ")
    kwh = models.PositiveBigIntegerField("quantity")
    soq_before = models.PositiveBigIntegerField("SOQ before")
    soq_after = models.PositiveBigIntegerField("SOQ after")
    cap = models.PositiveBigIntegerField(null=True)
    is_breach = models.BooleanField("breach of the cap")
    regime = models.CharField(max_length=10)
    treatment = models.CharField(max_length=14, choices=[(key.value, name) for key, name in TREATMENT_NAMES.items()])
    amount_pence = models.BigIntegerField(null=True, help_text="On today's facts. Null while a tariff is missing.")
    working = models.JSONField(help_text="Its Ratchet Period, its slices, and each expected charge with its working.")
    withdrawn = models.BooleanField(default=False)

    objects = RatchetQuerySet.as_manager()

    # From `billing.services.ratchets.waivers.with_expected`.
    is_waived: bool
    expected_pence: int | None

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "gas_day"], name="one_ratchet_a_day")]

    def __str__(self) -> str:
        return f"Ratchet at {self.site_id} on {show_day(self.gas_day)}"

    def status(self, as_of: date) -> str:
        if self.withdrawn:
            return WITHDRAWN
        return PROVISIONAL if clock.gas_day(as_of) <= close_out(self.gas_day) else CONFIRMED

    @property
    def event_keys(self) -> list[str]:
        """The events on the ledger that charge for it."""
        covered = self.treatment == Treatment.COVERED_MONTH
        return [ratchet_key(self.gas_day), *[breach_key(self.gas_day)] * covered]
