from datetime import date

import pytest
from django.db.models import Sum

from billing.models import Line
from billing.services.verification.derived import COMPARISONS, every_site
from common.periods import Period
from ratchets.models import Ratchet
from register.models import Registration
from tests.billing.verification.tools import problems, sql
from tests.market import MPRN, bill, command, meter, register
from tests.ratchets.revisions.referrals import refer
from tests.settlement import ldz
from tests.settlement.ldz import FLAT, HOUSE
from tests.settlement.reads.site import dec, read, send, site
from tests.shared_markets import shared_market


@shared_market
def derived():
    """A ratchet from reads on 1 December, a quantity loaded over reads on the 2nd, and a referral."""
    site()
    register(HOUSE, 4, aq=36_500, soq=366, shq=None)
    send(read(1, 0), read(2, 120_000), read(3, 200_000), read(5, 300_000))
    meter(dec(2), 70_000)
    refer("2025-12-10")
    ldz.settle(Period(dec(1), dec(2)), dec(2))


def wrong():
    return [found.text for compare in COMPARISONS.values() for chunk in every_site() for found in compare(chunk)]


CASES = {
    "UPDATE register_registration SET aq = 5 WHERE aq = 36500": (
        f"The registration of {HOUSE} from 1 Apr 2025 is wrong: its AQ is 5, and the facts give 36,500."
    ),
    "DELETE FROM register_registration WHERE aq = 36500": f"The registration of {HOUSE} from 1 Apr 2025 is missing.",
    f"UPDATE register_registration SET mprn = '{FLAT}' WHERE aq = 36500": (
        f"The registration of {FLAT} from 1 Apr 2025 does not follow from any fact."
    ),
    f"DELETE FROM register_supplypoint WHERE mprn = '{HOUSE}'": f"{HOUSE} is missing from the list of supply points.",
    "UPDATE register_soqperiod SET shq = 1": "its SHQ is 1, and the facts give 15,000",
    f"UPDATE register_soqperiod SET mprn = '{HOUSE}'": f"The SOQ period of {HOUSE} from 1 Apr 2025 does not follow",
    "UPDATE ratchets_ratchet SET amount_pence = 1": "on 1 Dec 2025 is wrong: its amount is £0.01, and the facts give £",
    "UPDATE ratchets_ratchet SET working = '{}'": "its working is not what the facts give",
    "UPDATE ratchets_ratchet SET shipper_id = 'BBB'": "its shipper is BBB, and the facts give AAA",
    "UPDATE ratchets_ratchet SET withdrawn = true": f"The ratchet at {MPRN} on 1 Dec 2025 is missing.",
    f"UPDATE ratchets_ratchet SET mprn = '{HOUSE}'": f"The ratchet at {HOUSE} on 1 Dec 2025 does not follow",
    "UPDATE ratchets_revisionfate SET referred = false": "its referred is no, and the facts give yes",
    "DELETE FROM ratchets_revisionfate": f"at {MPRN} is missing.",
    "INSERT INTO ratchets_lowbooking (mprn, day, shipper_id, network_id, booked_by, soq, peak_day, peak_kwh)"
    f" VALUES ('{HOUSE}', '2025-12-01', 'AAA', 'EE', 'R', 1, '2025-11-01', 2)": f"The low booking at {HOUSE}",
    "UPDATE ratchets_accrual SET premium_pence = 7": "its premium is £0.07",
    "UPDATE settlement_allocationbasis SET aq = 1": f"The allocation basis of {HOUSE} from 1 Apr 2025 is wrong",
    "UPDATE settlement_meterread SET kwh = 1 WHERE kwh = 80000": (
        f"The read at {MPRN} on 3 Dec 2025 is wrong: its kWh is 1, and the facts give 80,000."
    ),
    "UPDATE settlement_dailyquantity SET kwh = 1 WHERE basis = 'spread'": "its kWh is 1, and the facts give 50,000",
    "DELETE FROM settlement_dailyquantity WHERE basis = 'reads'": f"reads at {MPRN} on 1 Dec 2025 is missing.",
    "DELETE FROM settlement_meterread": f"The quantity from reads at {MPRN} on 1 Dec 2025 does not follow",
}


def test_sound_rows_pass(derived):
    assert problems() == []


@pytest.mark.parametrize("statement", CASES)
def test_a_wrong_row_is_named(derived, statement):
    sql(statement)
    assert CASES[statement] in "\n".join(wrong())


@pytest.mark.slow
@pytest.mark.parametrize("statement", CASES)
def test_a_rebuild_mends_it(derived, statement):
    sql(statement)
    command("rebuild")
    assert wrong() == []


def test_verify_names_a_ratchets_amount_and_the_cure(derived):
    sql("UPDATE ratchets_ratchet SET amount_pence = 1")
    [problem] = problems()
    assert problem.startswith(f"The ratchet at {MPRN} on 1 Dec 2025") and problem.endswith("Run `pawl rebuild`.")
    assert Ratchet.objects.get().amount_pence == 1


def billed():
    sums = Line.objects.issued().values_list("site", "invoice__shipper").annotate(Sum("amount_pence"))
    return {(mprn, shipper): pence for mprn, shipper, pence in sums if pence}


BILLS = {
    "UPDATE register_registration SET start = '2025-04-01' WHERE start = '2026-03-01'": "too much on PAWL-000001",
    "UPDATE register_soqperiod SET charged_soq = 1000": f"{MPRN} was billed £",
    f"UPDATE register_registration SET shipper_id = 'BBB' WHERE mprn = '{MPRN}'": "billed wrongly on PAWL-000001",
    f"DELETE FROM register_registration WHERE mprn = '{MPRN}'": f"{MPRN} was billed £4,200.00 too little.",
}
QUICK, *OTHERS = BILLS


@pytest.mark.parametrize("statement", [QUICK, *(pytest.param(one, marks=pytest.mark.slow) for one in OTHERS)])
def test_a_bill_from_a_wrong_row_is_found_and_is_put_right_after_a_rebuild(db, statement):
    register()
    register(HOUSE, 4, aq=36_500, soq=366, shq=None, effective_from="2026-03-01")
    sql(statement)
    bill("2025-11", only="capacity", as_of=date(2025, 12, 4))
    wrong_bill, rows = billed(), list(Registration.objects.values_list())

    [about_the_bill] = [problem for problem in problems() if problem.startswith("Capacity run for November 2025")]
    assert BILLS[statement] in about_the_bill and "Run `pawl rebuild`" in about_the_bill
    assert list(Registration.objects.values_list()) == rows

    command("rebuild")
    assert problems() == []
    bill("2025-11", only="amendment", as_of=date(2025, 12, 29))
    assert wrong_bill != billed() == {(MPRN, "AAA"): 420_000}
    assert problems() == []
