"""The parameters of demand estimation, and of sharing unidentified gas."""

from django.db import models

from common.fields import ScaledDecimalField
from common.models import Fact
from common.text import show_day
from register.models import Ldz, ProductClass
from settlement.rules.scales import PROFILE_PLACES, WEIGHT_PLACES


class Profile(Fact):
    """How an End User Category burns gas on a day, and how the weather moves that."""

    ldz = models.ForeignKey(Ldz, models.PROTECT, related_name="+", verbose_name="LDZ", db_index=False)
    euc = models.CharField("EUC", max_length=5)
    gas_day = models.DateField()
    alp = ScaledDecimalField("ALP", places=PROFILE_PLACES, help_text="A normal day's demand, over the year's mean.")
    daf = ScaledDecimalField("DAF", places=PROFILE_PLACES, help_text="Its change for each degree above normal.")

    numerous = True

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ldz", "euc", "gas_day"], name="one_profile_a_day")]

    def __str__(self) -> str:
        return f"{self.ldz_id} {self.euc} on {show_day(self.gas_day)}"


class UigWeight(Fact):
    """How heavily the gas of one class and EUC band counts when UIG is shared. With no row, it is 1."""

    effective_from = models.DateField()
    product_class = models.ForeignKey(ProductClass, models.PROTECT, related_name="+", verbose_name="class")
    euc_band = models.PositiveSmallIntegerField("EUC band")
    weight = ScaledDecimalField(places=WEIGHT_PLACES)

    class Meta:
        verbose_name = "UIG weight"
        constraints = [
            models.UniqueConstraint(fields=["effective_from", "product_class", "euc_band"], name="one_uig_weight"),
            models.CheckConstraint(condition=models.Q(weight__gte=0), name="uig_weight_is_not_negative"),
        ]

    def __str__(self) -> str:
        return f"Class {self.product_class_id}, band {self.euc_band}, from {show_day(self.effective_from)}"
