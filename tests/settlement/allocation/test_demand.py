from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from common.errors import FileRefused
from common.periods import Period
from settlement.models.profiles import Profile
from settlement.rules.allocation.demand import demand_factor, demand_kwh, whole_kwh
from settlement.services.allocation.demand import Demand, MissingDemand
from tests.market import load

DECEMBER = Period(date(2025, 12, 1), date(2026, 1, 1))
GAS_YEAR = Period(date(2025, 10, 1), date(2026, 10, 1))


def test_a_cold_day_raises_demand():
    factor = demand_factor(Decimal("1.8"), Decimal("-0.07"), Decimal(2), Decimal(5))
    assert factor == Fraction("2.178")
    assert whole_kwh(demand_kwh(12_000, factor)) == 72


def test_the_warmest_day_keeps_a_hundredth_of_the_profile():
    assert demand_factor(Decimal("0.5"), Decimal("-0.2"), Decimal(20), Decimal(10)) == Fraction("0.005")


def test_factors_are_summed_over_a_period_and_gaps_are_named(db):
    load("ldz-days", "ldz,gas_day,cwv,sncwv\nEA,2025-12-01,2,5\nEA,2025-12-02,0,0\nEA,2025-12-03,,5")
    load("profiles", "ldz,euc,gas_day,alp,daf\nEA,01BND,2025-12-01,1.8,-0.07\nEA,01BND,2025-12-02,1.5,-0.07")
    demand = Demand(DECEMBER)
    assert demand.factor("EA", "01BND", date(2025, 12, 2)) == Fraction("1.5")
    assert demand.total("EA", "01BND", Period(date(2025, 12, 1), date(2025, 12, 3))) == Fraction("3.678")
    with pytest.raises(MissingDemand) as missing:
        demand.total("EA", "01BND", Period(date(2025, 12, 1), date(2025, 12, 5)))
    assert str(missing.value) == (
        "LDZ EA has no CWV for 3 Dec 2025 to 4 Dec 2025; no 01BND profile for 3 Dec 2025 to 4 Dec 2025; "
        "no SNCWV for 4 Dec 2025."
    )


def model(days):
    return [
        {"ldz": "EA", "euc": "03B", "gas_day": day, "snd": 465 if day == GAS_YEAR.start else 100, "wsens": -9.3}
        for day in days
    ]


def test_a_profile_is_derived_from_normal_demand_and_weather_sensitivity(db):
    load("demand-models", model(GAS_YEAR))
    first, second = Profile.objects.order_by("gas_day").values_list("alp", "daf")[:2]
    assert first == (Decimal("4.603960396"), Decimal("-0.02"))  # The year's mean is 101.
    assert second == (Decimal("0.990099010"), Decimal("-0.093"))
    assert load("demand-models", model(GAS_YEAR)).load.unchanged == 365


def test_a_demand_model_needs_its_whole_gas_year(db):
    with pytest.raises(FileRefused) as refused:
        load("demand-models", model(day for day in GAS_YEAR if day not in DECEMBER))
    assert "EA 03B lacks 1 Dec 2025 to 31 Dec 2025" in str(refused.value.faults[0])


def test_a_profile_names_a_real_ldz_and_euc(db):
    with pytest.raises(FileRefused) as refused:
        load(
            "profiles", "ldz,euc,gas_day,alp,daf\nZZ,01BND,2025-12-01,1,0\nEA,1B,2025-12-01,1,0\nEA,03B,2025-12-01,-1,0"
        )
    assert [(fault.row, fault.column) for fault in refused.value.faults] == [(2, "ldz"), (3, "euc"), (4, "alp")]
