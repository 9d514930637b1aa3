from django.db import models

from common.fields import ScaledDecimalField
from common.models import Fact
from common.text import show_day
from register.models import SupplyPoint
from register.models.sites import SITE_KEY
from settlement.rules.reads.metering import FACTOR_PLACES, STANDARD_CORRECTION

SERIAL_LENGTH = 20


class Units(models.TextChoices):
    METRIC = "m3", "Cubic metres"
    IMPERIAL = "hcf", "Hundreds of cubic feet"


class Meter(Fact):
    """A site's meter from a day. A later row with another serial is an exchange; with the same, new details."""

    site = models.ForeignKey(SupplyPoint, related_name="meters", **SITE_KEY)
    effective_from = models.DateField()
    serial = models.CharField(max_length=SERIAL_LENGTH)
    dials = models.PositiveSmallIntegerField()
    units = models.CharField(max_length=3, choices=Units)
    multiplier = ScaledDecimalField(places=FACTOR_PLACES, default=1)
    correction_factor = ScaledDecimalField(places=FACTOR_PLACES, default=STANDARD_CORRECTION)
    derives_reads = models.BooleanField(default=False, help_text="Its reads come from pulses, so it needs check reads.")

    numerous = True

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["site", "effective_from"], name="one_meter_a_day"),
            models.CheckConstraint(
                condition=models.Q(dials__gt=0, multiplier__gt=0, correction_factor__gt=0), name="meter_measures"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.serial} at {self.site_id} from {show_day(self.effective_from)}"


class Tolerance(Fact):
    """One AQ band's limits on a read's energy, as percentages of what the site is expected to take."""

    effective_from = models.DateField(help_text="It holds for reads from this date, until the band's next row.")
    aq_up_to = models.PositiveBigIntegerField("AQ up to", null=True, blank=True, help_text="Blank for the top band.")
    lower_percent = models.PositiveSmallIntegerField("lower inner %", default=0)
    inner_percent = models.PositiveSmallIntegerField("inner %")
    outer_dm_percent = models.PositiveSmallIntegerField("outer %, Classes 1 and 2")
    outer_ndm_percent = models.PositiveSmallIntegerField("outer %, Classes 3 and 4")

    class Meta:
        ordering = ["-effective_from", models.F("aq_up_to").asc(nulls_last=True)]
        verbose_name = "read tolerance"
        constraints = [
            models.UniqueConstraint(fields=["effective_from", "aq_up_to"], name="one_tolerance_a_band"),
            models.UniqueConstraint(
                fields=["effective_from"], condition=models.Q(aq_up_to=None), name="one_top_tolerance"
            ),
            models.CheckConstraint(
                condition=models.Q(lower_percent__lte=models.F("inner_percent"))
                & models.Q(inner_percent__lte=models.F("outer_dm_percent"))
                & models.Q(inner_percent__lte=models.F("outer_ndm_percent")),
                name="tolerances_widen",
            ),
        ]

    def __str__(self) -> str:
        band = "The top band" if self.aq_up_to is None else f"AQ up to {self.aq_up_to:,}"
        return f"{band}, from {show_day(self.effective_from)}"
