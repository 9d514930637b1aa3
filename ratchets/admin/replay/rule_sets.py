"""The screens of rule sets."""

from django.contrib import admin

from common.backoffice import Menu
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import figure
from common.text import show_percent
from ratchets.models import RuleSet
from ratchets.resources.rule_sets import RULE_SETS


@admin.register(RuleSet)
class RuleSetAdmin(FactAdmin):
    kind = RULE_SETS
    menu = Menu("Prices and rules", "Rule sets", "gavel", 20)
    list_display = (
        "effective_from",
        "regime",
        "pmc_rules",
        "incentive_share",
        "reductions",
        "shipper_change",
        "soft_landing_months",
        "uplift_share",
        "breach_multiplier",
    )
    ordering = ("-effective_from",)

    @admin.display(description="Incentive")
    def incentive_share(self, rule_set: RuleSet) -> str:
        return figure(show_percent(rule_set.incentive))

    @admin.display(description="Premium uplift")
    def uplift_share(self, rule_set: RuleSet) -> str:
        return figure(show_percent(rule_set.premium_uplift))
