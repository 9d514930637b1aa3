from collections.abc import Callable
from datetime import date
from typing import Self

from django.db import models

from common.calendar import CLOSE_OUT_DAYS, close_out
from common.periods import DAY
from common.text import show_day
from ratchets.rules.charges import breach_key, ratchet_key
from ratchets.rules.regimes import TREATMENT_NAMES, Treatment
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY

PROVISIONAL, CONFIRMED, WITHDRAWN = STATUSES = ("provisional", "confirmed", "withdrawn")

WAIVER_TESTS: list[Callable[[], models.Exists]] = []
"""Each says whether the outer query's ratchet is waived. Billing gives one, since `ratchets` may not import it."""


class RatchetQuerySet(models.QuerySet["Ratchet"]):
    def standing(self) -> Self:
        return self.filter(withdrawn=False)

    def with_status(self, status: str, as_of: date) -> Self:
        if status == WITHDRAWN:
            return self.filter(withdrawn=True)
        still_open = models.Q(gas_day__gte=as_of - DAY * CLOSE_OUT_DAYS)
        return self.standing().filter(still_open if status == PROVISIONAL else ~still_open)

    def with_expected(self) -> Self:
        """Adds `is_waived`, and `expected_pence`: nothing if it is waived or withdrawn, and otherwise its amount."""
        waivers = [models.When(test(), then=True) for test in WAIVER_TESTS]
        free = models.When(models.Q(is_waived=True) | models.Q(withdrawn=True), then=0)
        return self.annotate(is_waived=models.Case(*waivers, default=False)).annotate(
            expected_pence=models.Case(free, default="amount_pence", output_field=models.BigIntegerField())
        )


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

    # From `with_expected`.
    is_waived: bool
    expected_pence: int | None

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "gas_day"], name="one_ratchet_a_day")]

    def __str__(self) -> str:
        return f"Ratchet at {self.site_id} on {show_day(self.gas_day)}"

    def status(self, as_of: date) -> str:
        if self.withdrawn:
            return WITHDRAWN
        return PROVISIONAL if as_of <= close_out(self.gas_day) else CONFIRMED

    @property
    def event_keys(self) -> list[str]:
        """The events on the ledger that charge for it."""
        covered = self.treatment == Treatment.COVERED_MONTH
        return [ratchet_key(self.gas_day), *[breach_key(self.gas_day)] * covered]
