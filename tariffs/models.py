from django.db import models
from django.db.models.functions import Coalesce

from common.fields import ScaledDecimalField
from common.models import Fact
from common.text import show_day, show_percent
from register.models import ExitZone, Network
from tariffs.rules.rates import BANDS, CHARGE_NAMES, Formula

PLACES = 12
"""Some editions of the published tariffs are not rounded."""


class Tariff(Fact):
    effective_from = models.DateField()
    effective_to = models.DateField(help_text="The last day. An expired tariff does not run on.")
    network = models.ForeignKey(Network, models.PROTECT, related_name="tariffs")
    exit_zone = models.ForeignKey(ExitZone, models.PROTECT, null=True, blank=True, related_name="+")
    code = models.CharField(max_length=3, choices=[(code, f"{code} · {name}") for code, name in CHARGE_NAMES.items()])
    band = models.CharField(max_length=6, choices=[(band, band.title()) for band in BANDS], blank=True)
    monthly_read = models.BooleanField(null=True, blank=True)
    pence = ScaledDecimalField(places=PLACES)
    exponent = ScaledDecimalField(places=PLACES, null=True, blank=True)
    minimum = ScaledDecimalField(places=PLACES, null=True, blank=True)

    class Meta:
        constraints = [
            # Nulls never collide in a unique index, so each is given a value.
            models.UniqueConstraint(
                "effective_from",
                "network",
                "code",
                "band",
                Coalesce("exit_zone", models.Value(""), output_field=models.CharField()),
                models.Case(models.When(monthly_read=True, then=1), models.When(monthly_read=False, then=0), default=2),
                name="one_tariff_per_key",
            ),
            models.CheckConstraint(
                condition=models.Q(effective_to__gte=models.F("effective_from")), name="tariff_ends_after_start"
            ),
        ]

    def __str__(self) -> str:
        scope = " ".join(filter(None, [self.code, self.exit_zone_id or self.network_id, self.band]))
        return f"{scope} from {show_day(self.effective_from)}"

    @property
    def formula(self) -> Formula:
        return Formula(self.pence, self.exponent, self.minimum)


class VatRate(Fact):
    class Supply(models.TextChoices):
        TRANSPORTATION = "transportation"
        ENERGY = "energy"

    effective_from = models.DateField()
    supply = models.CharField(max_length=14, choices=Supply)
    rate = ScaledDecimalField(places=6, help_text="A fraction: 0.2 is 20%.")

    class Meta:
        verbose_name = "VAT rate"
        constraints = [models.UniqueConstraint(fields=["supply", "effective_from"], name="one_vat_rate_a_day")]

    def __str__(self) -> str:
        return f"{show_percent(self.rate)} on {self.supply} from {show_day(self.effective_from)}"
