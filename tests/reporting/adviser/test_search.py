"""The search passes over most SOQs. Trying them all must find nothing cheaper."""

import os

import pytest

from ratchets.rules.replay.regimes import REGIMES
from tests.reporting.adviser.sites import advised, best_of_all, random_site

SITES = int(os.environ.get("TEST_ADVISED_SITES", "2"))


@pytest.mark.parametrize("pmc_rules", [True, False], ids=["0684", "no-0684"])
@pytest.mark.parametrize("regime", REGIMES)
def test_on_small_sites_the_answer_costs_the_same_as_the_best_of_every_soq(regime, pmc_rules):
    for number in range(SITES):
        seed = f"{regime} {pmc_rules} {number}"
        advice = advised(*random_site(seed, shq=4, every=11), regime, pmc_rules=pmc_rules)

        assert (advice.cheapest.sum_pence, advice.exact) == (best_of_all(advice), True), seed
        assert len(advice.tried) < len(advice.outlook.lawful), seed


def test_it_finds_the_step_down_in_a_rounded_rate():
    advice = advised(*random_site(2, shq=10_000, aqs=[20_000_000], winters=1, every=9), "standard")
    best = advice.cheapest
    neighbours = [advice.costing.booking(soq) for soq in range(best.soq - 1_000, best.soq + 1_000, 23)]

    assert min(option.sum_pence for option in neighbours) >= best.sum_pence
    assert len(advice.tried) < 200
