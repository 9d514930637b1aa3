from django.db import models

from common.text import show_day
from register.models import Network, Shipper, SupplyPoint
from register.models.sites import SITE_KEY, UNCHECKED


class LowBooking(models.Model):
    """A booking below the site's highest actual of the 12 months before. It is derived, by the replay."""

    site = models.ForeignKey(SupplyPoint, related_name="low_bookings", **SITE_KEY)
    day = models.DateField(db_index=True, help_text="When it takes effect.")
    shipper = models.ForeignKey(Shipper, related_name="+", **UNCHECKED)
    network = models.ForeignKey(Network, related_name="+", **UNCHECKED)
    booked_by = models.CharField(max_length=40, help_text="A revision's reference, or how else it was booked.")
    soq_before = models.PositiveBigIntegerField("SOQ before", null=True)
    soq = models.PositiveBigIntegerField("SOQ")
    peak_day = models.DateField()
    peak_kwh = models.PositiveBigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "day"], name="one_low_booking_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id}: {self.soq:,} kWh from {show_day(self.day)}"
