"""Seeded properties of sharing, and of whole markets settled through the database."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from django.db.models import Q
from hypothesis import given
from hypothesis import strategies as st

from common.periods import DAY, Period
from register.models import Registration
from register.rules.euc import euc_for
from settlement.models import DailyQuantity
from settlement.models.allocations import Allocation, AllocationBasis, DmAllocation, SettledDay, UnsettledDay
from settlement.rules.allocation.allocation import Group, allocate
from settlement.rules.sharing import share_out
from settlement.services.allocation.allocated import Allocated
from settlement.services.allocation.verifying import energy_balance
from tests.market import SITE, change, load
from tests.settlement.ldz import FIRST, add_sites, ndm, settle

SHIPPERS = ("AAA", "BBB", "CCC")
DAYS = Period(FIRST, FIRST + DAY * 9)
AS_OF = FIRST + DAY * 12
"""Seven of the days close out, and two stay open."""
GROUPS = st.builds(
    Group,
    shipper=st.sampled_from(SHIPPERS),
    product_class=st.integers(1, 4),
    euc=st.just("03B"),
    sites=st.integers(1, 9),
    aq=st.integers(0, 10**11),
    kwh=st.integers(0, 10**8),
    weight=st.sampled_from([Decimal(0), Decimal(1), Decimal("0.000001"), Decimal("111.87")]),
)


@given(st.integers(-(10**10), 10**10), st.dictionaries(st.text("ABC", max_size=2), st.integers(0, 10**9)))
def test_shares_add_up_and_each_is_within_one_of_exact(total, weights):
    weights["Z"] = 1
    parts = share_out(total, weights)
    assert sum(parts.values()) == total
    assert all(abs(part - Fraction(total * weights[key], sum(weights.values()))) < 1 for key, part in parts.items())
    assert share_out(-total, dict(reversed(weights.items()))) == {key: -part for key, part in parts.items()}


def test_the_largest_remainder_wins_and_a_tie_goes_to_the_first():
    assert share_out(10, {"A": 1, "B": 2, "C": 4}) == {"A": 1, "B": 3, "C": 6}
    assert share_out(2, {"C": 1, "B": 1, "A": 1}) == {"A": 1, "B": 1, "C": 0}


@given(st.integers(0, 10**10), st.lists(GROUPS, min_size=1), st.fractions(0, 9, max_denominator=10**12))
def test_any_day_balances(available, groups, factor):
    shares = allocate(available, groups, {"03B": factor})
    assert sum(share.dm_kwh + share.ndm_kwh + share.uig_kwh for share in shares) == available


def random_market(draw):
    """Returns the factor of each LDZ, EUC and day, worked here without the product's rules."""
    aqs = [draw.randrange(1, 700_000) for _ in range(40)]
    sites = [ndm(f"76{n:08}", aq, **{"class": draw.choice((3, 4))}) for n, aq in enumerate(aqs)]
    sites += [{**SITE, "mprn": f"77{n:08}"} for n in range(6)]
    for site in sites:
        site |= {"shipper": draw.choice(SHIPPERS), "exit_zone": draw.choice(("EA1", "EA2", "SC1"))}
    add_sites(*sites)
    for site in draw.sample(sites[:40], 6):
        cells = draw.choice([{"shipper": "CCC"}, {"aq": 80_000}, {"status": "ended"}, {"exit_zone": "SC1"}])
        change(draw.choice(list(DAYS)), site["mprn"], **cells)
    read = [(site["mprn"], day) for site in sites[40:] for day in DAYS if draw.random() < 0.9]
    load("quantities", [{"mprn": mprn, "gas_day": day, "kwh": draw.randrange(90_000)} for mprn, day in read])
    days, profiles, factors = [], [], {}
    for ldz, day in ((ldz, day) for ldz in ("EA", "SC") for day in DAYS):
        cwv, sncwv = f"{draw.uniform(-5, 20):.2f}", f"{draw.uniform(2, 8):.2f}"
        energy = {"throughput": draw.choice((1_000, 900_000)) + draw.randrange(999), "shrinkage": draw.randrange(999)}
        days.append({"ldz": ldz, "gas_day": day, "cwv": cwv, "sncwv": sncwv, **energy})
        for euc in sorted({euc_for(aq, "I") for aq in (*aqs, 80_000)}):
            alp, daf = f"{draw.uniform(0.2, 3):.6f}", f"{draw.uniform(-0.2, 0):.6f}"
            profiles.append({"ldz": ldz, "euc": euc, "gas_day": day, "alp": alp, "daf": daf})
            weather = 1 + Fraction(daf) * (Fraction(cwv) - Fraction(sncwv))
            factors[ldz, euc, day] = Fraction(alp) * max(Fraction("0.01"), weather)
    load("ldz-days", days)
    load("profiles", profiles)
    return factors


def everything():
    models = (SettledDay, Allocation, UnsettledDay, AllocationBasis, DmAllocation, DailyQuantity)
    return [list(model.objects.order_by("pk").values_list()) for model in models]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_random_market_balances_agrees_with_its_sites_and_settles_once(db, seed):
    factors = random_market(Random(seed))
    assert (settle(DAYS, AS_OF).closed, SettledDay.objects.count()) == (14, 18)

    allocated, signs = Allocated(Q(), DAYS), set()
    for day in SettledDay.objects.prefetch_related("shares"):
        assert sum(share.total_kwh for share in day.shares.all()) == day.throughput - day.shrinkage
        signs.add(day.uig_kwh > 0)
        live = Registration.objects.on(day.gas_day).filter(ldz=day.ldz_id, status="live", product_class__gt=2)
        for share in day.shares.all():
            own = [site for site in live if site.shipper_id == share.shipper_id]
            demands = {s.site_id: Fraction(s.aq, 365) * factors[day.ldz_id, s.euc, day.gas_day] for s in own}
            on_totals = sum(group.energy(day.factors()) for group in share.groups() if not group.is_dm)
            assert on_totals == sum(demands.values())
            assert share.ndm_kwh == int(on_totals + Fraction(1, 2))
            if day.closed_on:
                assert {mprn: allocated.daily(mprn, DAYS)[day.gas_day] for mprn in demands} == demands
    assert signs == {True, False}
    assert list(energy_balance()) == []

    before = everything()
    settle(DAYS, AS_OF)
    assert everything() == before
