"""What follows from the facts. It is rewritten in the transaction that changes them, and can be rebuilt."""

from datetime import date
from typing import Self, TypeVar

from django.db import models

from common.fields import WordStartField
from common.periods import Period
from common.text import show_period
from register.models.parties import ExitZone, Ldz, Network, Shipper
from register.models.sites import SITE_KEY, UNCHECKED, PointKind, ProductClass, Sector, Status, SupplyPoint
from register.rules.registration import DM_CLASSES, LDZ_KINDS

D = TypeVar("D", bound="Dated")

# Each of these has an index of just its few rows. SQLite uses one only for a query that repeats its condition.
NOT_CLASS_4 = models.Q(product_class__lt=4)
NOT_LIVE_ON_LDZ = ~models.Q(status="live", kind="ldz")
SEASONAL = models.Q(seasonal_from__isnull=False)
HUGE_ABOVE_AQ = 10_000_000
HUGE = models.Q(aq__gt=HUGE_ABOVE_AQ)

LIVE = models.Q(status="live")
LIVE_ON_LDZ = LIVE & models.Q(kind__in=LDZ_KINDS)
DAILY_METERED = models.Q(product_class__in=DM_CLASSES)


class DatedQuerySet(models.QuerySet[D]):
    def on(self, day: date) -> Self:
        return self.filter(start__lte=day, end__gt=day)

    def during(self, period: Period) -> Self:
        return self.filter(start__lt=period.end, end__gt=period.start)


class Dated(models.Model):
    start = models.DateField()
    end = models.DateField(help_text="The first day on which this no longer holds.")

    class Meta:
        abstract = True

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class Registration(Dated):
    """A stored `register.rules.registration.RegistrationPeriod`."""

    site = models.ForeignKey(SupplyPoint, related_name="registrations", **SITE_KEY)
    shipper = models.ForeignKey(Shipper, related_name="registrations", **UNCHECKED)
    exit_zone = models.ForeignKey(ExitZone, related_name="+", **UNCHECKED)
    ldz = models.ForeignKey(Ldz, related_name="+", verbose_name="LDZ", **UNCHECKED)
    network = models.ForeignKey(Network, related_name="+", **UNCHECKED)
    product_class = models.ForeignKey(ProductClass, related_name="+", **UNCHECKED)
    aq = models.PositiveBigIntegerField("AQ")
    status = models.CharField(max_length=12, choices=Status)
    kind = models.CharField(max_length=14, choices=PointKind)
    sector = models.CharField(max_length=1, choices=Sector)
    euc = models.CharField("EUC", max_length=5)
    monthly_read = models.BooleanField()
    seasonal_from = models.DateField(null=True)
    seasonal_to = models.DateField(null=True)
    name = models.CharField(max_length=200, blank=True)
    postcode = models.CharField(max_length=10, blank=True)
    booked_soq = models.PositiveBigIntegerField(null=True)
    stated_shq = models.PositiveBigIntegerField(null=True)
    stated_cap = models.PositiveBigIntegerField(null=True)
    fixed_aq = models.PositiveBigIntegerField("fixed AQ", null=True)
    fixed_soq = models.PositiveBigIntegerField("fixed SOQ", null=True)
    fixed_euc = models.CharField(max_length=5, blank=True)
    fixed_on = models.DateField(null=True)
    notified_on = models.DateField(null=True)

    objects = DatedQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "start"], name="one_registration_a_day")]
        indexes = [
            models.Index(fields=["shipper", "site"], name="registration_by_shipper"),
            models.Index(fields=["product_class", "site"], condition=NOT_CLASS_4, name="registration_by_class"),
            models.Index(fields=["site"], condition=NOT_LIVE_ON_LDZ, name="unusual_registration"),
            models.Index(fields=["site"], condition=SEASONAL, name="seasonal_registration"),
            models.Index(fields=["aq"], condition=HUGE, name="huge_registration"),
        ]

    def __str__(self) -> str:
        return f"{self.site_id}, {show_period(self.period)}"


class SiteWord(models.Model):
    """A word that has been in a site's name or postcode. It only narrows a search, so an old one does no harm."""

    word = WordStartField()
    site = models.ForeignKey(SupplyPoint, related_name="+", **SITE_KEY)

    class Meta:
        indexes = [models.Index(fields=["word"], name="site_by_word")]

    def __str__(self) -> str:
        return self.word


class SoqPeriod(Dated):
    """A DM site's capacity over a run of days. `ratchets` writes it, from the replay."""

    site = models.ForeignKey(SupplyPoint, related_name="soq_periods", **SITE_KEY)
    soq = models.PositiveBigIntegerField("SOQ")
    charged_soq = models.PositiveBigIntegerField("charged SOQ")
    cap = models.PositiveBigIntegerField(null=True, help_text="Blank where the regime sets none.")
    shq = models.PositiveBigIntegerField("SHQ")

    objects = DatedQuerySet.as_manager()

    class Meta:
        verbose_name = "SOQ period"
        constraints = [models.UniqueConstraint(fields=["site", "start"], name="one_soq_a_day")]

    def __str__(self) -> str:
        return f"{self.site_id}: {self.soq:,} kWh, {show_period(self.period)}"
