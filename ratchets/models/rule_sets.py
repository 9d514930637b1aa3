from django.db import models

from common.fields import ScaledDecimalField
from common.models import Fact
from common.text import show_day
from ratchets.rules.replay.regimes import REDUCTIONS, REGIMES, SHIPPER_CHANGES, Rules

PARAMETERS = (
    "pmc_rules",
    "incentive",
    "reductions",
    "shipper_change",
    "soft_landing_months",
    "premium_uplift",
    "breach_multiplier",
)


class RuleSet(Fact):
    """A regime and its parameters, from the 1st of a month. Defaults are filled in when it is loaded."""

    effective_from = models.DateField(unique=True)
    regime = models.CharField(max_length=10, choices=[(name, name) for name in REGIMES])
    pmc_rules = models.BooleanField("0684 rules")
    incentive = ScaledDecimalField(places=6)
    reductions = models.CharField(max_length=5, choices=[(name, name) for name in REDUCTIONS])
    shipper_change = models.CharField(max_length=7, choices=[(name, name) for name in SHIPPER_CHANGES])
    soft_landing_months = models.PositiveSmallIntegerField()
    premium_uplift = ScaledDecimalField(places=6)
    breach_multiplier = ScaledDecimalField(places=6)

    def __str__(self) -> str:
        return f"{self.regime} from {show_day(self.effective_from)}"

    def rules(self) -> Rules:
        return Rules.of(self.regime, **{name: getattr(self, name) for name in PARAMETERS})
