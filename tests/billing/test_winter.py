"""A portfolio with a site for each rule, against figures from a separate day-by-day model (model-labelled)."""

import csv

import pytest

from ratchets.rules.replay.charges import CHARGE_NAMES as EVENT_CODES
from ratchets.rules.replay.regimes import REGIMES
from tests.market import WINTER, bill, command, load_winter, report, summed, use_regime

KEY = ("mprn", "billing_month", "shipper", "code")


def expected(name):
    with (WINTER / "expected" / f"{name}.csv").open() as file:
        return summed(csv.DictReader(file), *KEY)


@pytest.mark.parametrize(
    "regime", [one if one == "0665" else pytest.param(one, marks=pytest.mark.slow) for one in REGIMES]
)
def test_every_site_is_billed_to_the_penny(db, regime):
    use_regime(regime)
    load_winter()
    bill("2025-09", "2026-07")

    charges = report("charges")
    assert summed([row for row in charges if row["code"] in EVENT_CODES], *KEY) == expected(regime)
    if regime == "0665":
        assert summed([row for row in charges if row["code"] not in EVENT_CODES], *KEY) == expected("capacity")
    assert "problem" not in command("verify")[0]
