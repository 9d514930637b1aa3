"""A month's first breach replaces its other ratchet charges, even those of the site's last shipper.

That refund is not the new shipper's, and nor is the knowledge of it.
"""

import csv
import io

import pytest

from tests import market
from tests.api.client import Api
from tests.market import MPRN
from tests.reporting.adviser.test_early_warning import told

TODAY = "2025-12-19"


@pytest.fixture
def taken_over(db, freeze):
    market.register(effective_from="2024-10-01")
    market.change("2025-12-17", shipper="BBB")
    freeze(TODAY)


def billed_to_bbb(*months):
    market.bill(*months, only="capacity")
    return {
        code: pence for (code,), pence in market.summed(market.report("charges", "--shipper", "BBB"), "code").items()
    }


def test_a_warning_gives_what_its_own_shipper_is_then_billed(taken_over):
    market.meter("2025-12-05", 120_000)
    market.meter("2025-12-18", 119_000)

    [warning] = Api("BBB").all("early-warnings/")
    [row] = market.report("early-warning")

    breach = warning["above_cap"]
    assert breach["charges"] == {"PMC": breach["charge"]} == {"PMC": row["above_cap_charge"]}
    market.meter("2025-12-20", breach["kwh"])
    assert billed_to_bbb("2026-01")["PMC"] == int(breach["charge"].replace(".", ""))


def test_warnings_cannot_be_used_to_find_the_last_shippers_peak(taken_over):
    market.meter("2025-12-18", 199_000)
    answers = []
    for peak in (210_000, 290_000):
        market.meter("2025-12-05", peak)
        answers.append([Api("BBB").all("early-warnings/", over=over) for over in (0, 10, 50)])

    assert answers[0] == answers[1]
    assert [notice.data["sites"][0]["charge"] for notice in told(TODAY)] == [answers[0][1][0]["ratchet"]["charge"]]
    assert market.report("early-warning")[0]["above_cap_charge"] == "0.00"


def test_advice_gives_what_its_own_shipper_is_then_billed(taken_over):
    market.change("2024-11-01", soq=150_000)
    market.meter("2024-12-28", 140_000)
    market.change("2025-10-01", soq=60_000)
    market.meter("2025-12-05", 70_000)

    today = next(csv.DictReader(io.StringIO(market.command("advise", MPRN, "--format", "csv")[0])))

    market.meter("2025-12-28", 140_000)
    assert int(today["breach_charges"].replace(".", "")) == billed_to_bbb("2026-01")["PMC"]
    assert today["ratchet_charges"] == "0.00"
