from datetime import date

import pytest

from common.models import Load
from ratchets.models import Ratchet
from settlement.models import DailyQuantity
from settlement.services.quantities.estimates import estimate_missing
from tests import market

pytestmark = pytest.mark.django_db
DAY = date(2025, 12, 8)


def held(day=DAY):
    return list(DailyQuantity.objects.filter(gas_day=day).values_list("kwh", "estimated", "basis"))


def test_a_missing_day_repeats_the_week_before_and_does_not_ratchet():
    market.register()
    market.meter("2025-12-01", 120_000)
    assert estimate_missing(DAY) == 1
    assert held() == [(120_000, True, "d-7")]
    assert Ratchet.objects.count() == 1


@pytest.mark.parametrize(("aq", "kwh"), [(365_182, 1_000), (365_183, 1_001)])
def test_with_no_week_before_it_is_the_aq_over_365(aq, kwh):
    market.register(aq=aq)
    estimate_missing(DAY)
    assert held() == [(kwh, True, "aq")]


def test_estimating_twice_changes_nothing_and_an_actual_replaces_it():
    market.register()
    estimate_missing(DAY)
    loads = Load.objects.count()
    assert estimate_missing(DAY) == 0
    assert Load.objects.count() == loads
    market.meter(DAY, 70_000)
    assert held() == [(70_000, False, "kwh")]
    assert DailyQuantity.history.filter(estimated=True).get().kwh == 54_795


def test_only_live_dm_sites_of_the_ldzs_named_are_estimated():
    market.register()
    market.register("7100000109", product_class=3)
    market.register("7100000200", status="ended")
    market.register("7100000301", effective_from="2025-12-09")
    assert estimate_missing(DAY, ldzs=["SC"]) == estimate_missing(DAY, ldzs=[]) == 0
    assert estimate_missing(DAY, ldzs=["EA"]) == 1


def test_a_seasonal_site_is_estimated_at_nothing_outside_its_contract():
    market.register(seasonal_from="2025-10-01", seasonal_to="2025-12-07")
    market.meter("2025-12-01", 90_000)
    estimate_missing(DAY)
    assert held() == [(0, True, "season")]
