"""The facts on which a queried charge rests, which are those that its query may correct."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet

from billing.models.queries import Query
from billing.resources.tariffs import TARIFFS
from common.calendar import month_of
from common.services.rows import Rows
from ratchets.models import CapacityRevision, Ratchet, RuleSet
from ratchets.resources.revisions import CAPACITY_REVISIONS
from ratchets.resources.rule_sets import RULE_SETS
from register.models import Registration, SupplyPointChange
from register.resources.supply_points import SUPPLY_POINTS
from settlement.models import DailyQuantity
from settlement.resources.quantities import QUANTITIES
from tariffs.models import Tariff
from tariffs.rules.rates import band_of


@dataclass(frozen=True)
class CorrectableFacts:
    title: str
    rows: Rows
    facts: Callable[[Query], QuerySet[Any]]

    @property
    def is_one_sites(self) -> bool:
        return "mprn" in self.rows.fields


def _quantities(query: Query) -> QuerySet[DailyQuantity]:
    """The month's, and those of the site's ratchets: an earlier one sets the SOQ from which a later is measured."""
    month, ratchets = month_of(query.day), Ratchet.objects.filter(site=query.serializable_value("site"))
    days = Q(gas_day__range=(month.start, month.last)) | Q(gas_day__in=ratchets.values("gas_day"))
    return DailyQuantity.objects.filter(days, site=query.site_id).order_by("gas_day")


def _tariffs(query: Query) -> QuerySet[Tariff]:
    days = month_of(query.day)
    applies = Q(pk__in=[])
    for site in Registration.objects.during(days).filter(site=query.site_id):
        zone = Q(exit_zone=None) | Q(exit_zone=site.exit_zone_id)
        applies |= zone & Q(network=site.network_id, band__in=("", band_of(site.aq), band_of(site.fixed_aq or site.aq)))
    current = Tariff.objects.filter(applies, effective_from__lt=days.end, effective_to__gte=days.start)
    return current.order_by("code", "effective_from")


GROUNDS = {
    ground.rows.kind.name: ground
    for ground in (
        CorrectableFacts("Daily quantities", Rows(QUANTITIES), _quantities),
        CorrectableFacts(
            "Capacity revisions",
            Rows(CAPACITY_REVISIONS),
            lambda query: CapacityRevision.objects.filter(site=query.site_id).order_by("requested_on"),
        ),
        CorrectableFacts(
            "The register: shipper, booking, class and AQ",
            Rows(SUPPLY_POINTS),
            lambda query: SupplyPointChange.objects.filter(site=query.site_id).order_by("effective_from"),
        ),
        CorrectableFacts("Tariffs", Rows(TARIFFS), _tariffs),
        CorrectableFacts(
            "Rule sets",
            Rows(RULE_SETS),
            lambda query: RuleSet.objects.filter(effective_from__lte=query.day).order_by("effective_from"),
        ),
    )
}
"""By the name of their kind of file."""
