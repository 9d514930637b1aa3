"""Which quantities are held, and what deciding them does."""

from datetime import date, timedelta
from pathlib import Path

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from common.errors import Refusal
from common.models import Load
from common.periods import Period
from common.services.loading import KINDS, load_file
from ratchets.models import Ratchet
from register.models import Notice
from register.rules.mprn import check_digits
from settlement.models.held import HeldChange
from settlement.services.held import deciding, queue
from tests import market
from tests.api.client import Api, freeze
from tests.settlement.held.sender import (
    TODAY,
    accept,
    post,
    quantity,
    ratchets,
    reject,
    send,
    states,
    stored,
    undecided,
)
from tests.shared_markets import shared_market

FILES = Path(market.__file__).parent / "cases" / "files"
OTHER = "7100000109"
DAY, BREAKER = "2025-12-20", 900_000
"""The breaker is 450% of the cap of 200,000."""


@shared_market
def site():
    market.register()
    market.register(OTHER)
    market.meter(DAY, 150_000)
    freeze(TODAY)


def test_a_smart_meters_error_value_is_held_and_the_rest_of_its_file_loads(db):
    for kind in ("shippers", "networks", "supply-points", "meters", "ldz-days"):
        load_file(KINDS[kind], FILES / "setup" / f"{kind}.csv")
    out, err = market.command("load", "quantities", FILES / "quantities-error-code.csv")

    assert "1 added, 0 corrected, 0 unchanged, 1 held" in out
    assert "Held for an operator to decide: 1 row (7100000008, 2 Dec 2025). Above the market breaker." in err
    assert (stored("2025-12-01"), stored("2025-12-02"), ratchets()) == (81_000, None, {})
    assert HeldChange.objects.get().breaker_kwh == BREAKER

    out, _ = market.command("load", "quantities", FILES / "quantities-error-code.csv")
    assert "0 added, 0 corrected, 1 unchanged, 1 held" in out
    assert (states(), Load.objects.filter(kind="quantities").count()) == (["undecided"], 1)


def test_zero_for_every_day_since_october_loses_no_ratchet(db):
    market.register()
    days = list(Period(date(2025, 10, 1), date(2026, 4, 1)))
    peaks = {day: 101_000 + 1_000 * place for place, day in enumerate(days[:180:6])}
    market.load("quantities", [quantity(day, peaks.get(day, 80_000)) for day in days])
    freeze(TODAY)
    before = ratchets("amount_pence")
    assert len(before) == 30

    answer = post("quantities/", *(quantity(day, 0) for day in days))
    assert (answer["held"], answer["corrected"]) == (30, len(days) - 30)
    assert {row["gas_day"] for row in answer["rows"] if row["result"] == "held"} == set(before)
    assert ratchets("amount_pence") == before

    assert reject() == 1
    assert ratchets("amount_pence") == before
    assert "Reason: No evidence was given." in Notice.objects.get(kind="held-changes-rejected", shipper="AAA").body


def test_accepting_makes_the_fact_in_the_operators_name_and_tells_the_sender(site, staff):
    (row,) = post("quantities/", quantity(DAY, 120_000))["rows"]
    change = HeldChange.objects.get(pk=row["held_change"])
    assert (row["result"], row["kwh_before"], change.load.user.token.shipper_id) == ("held", 150_000, "AAA")
    assert Notice.objects.get(kind="changes-held").data == {"count": 1, "held_changes": [change.pk]}

    deciding.preview([change.pk], as_of=TODAY)
    assert (states(), ratchets(), Notice.objects.count()) == (["undecided"], {DAY: 150_000}, 1)

    deciding.accept([change.pk], "Meter fault.", as_of=TODAY, user=(user := staff("Operator")))
    change.refresh_from_db()
    assert (change.state, change.decided_by, ratchets()) == ("accepted", user, {DAY: 120_000})
    assert (change.closing_load.user, change.closing_load.reason) == (user, "Meter fault.")
    assert Notice.objects.filter(kind="held-changes-accepted", shipper="AAA").count() == 1
    with pytest.raises(Refusal, match="already accepted"):
        reject([change.pk])
    assert send(quantity(DAY, 120_000)) == ["unchanged"]


@pytest.mark.parametrize(("today", "result"), [("2025-12-25", "corrected"), ("2025-12-26", "held")])
def test_a_ratchet_may_be_lowered_until_its_close_out(site, today, result):
    freeze(today)
    assert send(quantity(DAY, 90_000)) == [result]


def test_other_late_corrections_pass(site):
    late = [quantity("2025-11-03", 70_000), quantity(DAY, 160_000), quantity("2026-01-05", 170_000)]
    assert send(*late) == ["added", "corrected", "added"]
    assert (ratchets(), states()) == ({DAY: 160_000, "2026-01-05": 170_000}, [])


def test_an_operators_late_correction_passes(site):
    market.load("quantities", [quantity(DAY, 0)])
    assert (ratchets(), states()) == ({}, [])


def test_a_rise_at_another_site_or_on_another_day_offsets_nothing(site):
    batch = [quantity(DAY, 149_000), quantity("2026-02-02", 190_000), quantity(DAY, 199_000, OTHER)]
    assert send(*batch) == ["held", "held", "added"]
    assert (ratchets(), ratchets(mprn=OTHER)) == ({DAY: 150_000}, {DAY: 199_000})


def test_a_reduction_in_steps_is_held_at_the_step_that_lowers_a_charge(site):
    market.meter("2025-12-21", 150_000)
    assert send(quantity("2025-12-21", 0)) == ["corrected"]
    assert send(quantity(DAY, 149_999)) == ["held"]


def test_a_higher_quantity_on_a_free_day_is_held(db):
    market.register(product_class=4, shq=None, effective_from="2024-04-01")
    market.change("2024-12-01", **{"class": 2, "soq": 100_000, "shq": 15_000})
    market.meter(DAY, 150_000)
    freeze(TODAY)
    assert send(quantity("2025-11-20", 150_000)) == ["held"]
    assert not Ratchet.objects.filter(gas_day="2025-11-20").exists()
    accept()
    assert ratchets("treatment") == {"2025-11-20": "soft-landing"}


def test_a_former_shipper_cannot_lower_its_successors_ratchet_and_learns_nothing_of_it(site):
    market.change("2025-12-01", shipper="BBB")
    answer = post("quantities/", quantity("2025-11-20", 140_000))
    assert answer["held"] == 1
    told = f"{answer['warnings']} {Api().all('held-changes/')} {Notice.objects.get(kind='changes-held').body}"
    assert [secret for secret in ("BBB", "20 Dec", DAY, "150") if secret in told] == []
    assert Api("BBB").all("held-changes/") == []


def test_a_timely_correction_is_not_held_for_a_harmless_late_row_beside_it(site):
    market.meter("2026-04-07", 180_000)
    assert send(quantity("2026-01-05", 120_000), quantity("2026-04-07", 90_000)) == ["added", "corrected"]


def test_the_same_row_twice_is_one_held_change(site):
    first, again = (post("quantities/", quantity(DAY, 0))["rows"][0] for _ in range(2))
    assert first == again
    assert (states(), Notice.objects.count()) == (["undecided"], 1)


@pytest.mark.parametrize(
    ("kwh", "after", "queue_after"),
    [(150_000, 150_000, []), (155_000, 155_000, []), (110_000, 150_000, ["undecided"])],
)
def test_a_later_submission_supersedes_a_held_one(site, kwh, after, queue_after):
    send(quantity(DAY, 0))
    first = undecided()
    send(quantity(DAY, kwh))
    assert (states(), stored(DAY)) == (["superseded", *queue_after], after)
    with pytest.raises(Refusal, match="already superseded"):
        accept(first)


def test_only_the_superseded_row_of_a_change_is_left_out(site):
    market.meter("2026-01-05", 170_000)
    send(quantity(DAY, 0), quantity("2026-01-05", 0))
    market.meter(DAY, 140_000)
    accept()
    assert (stored(DAY), stored("2026-01-05")) == (140_000, 0)


def test_a_shipper_is_told_when_an_operator_supersedes_its_change(site):
    send(quantity(DAY, 0))
    assert "This takes the place of 1 held change." in market.meter(DAY, 140_000).warnings
    assert Notice.objects.filter(kind="held-changes-superseded", shipper="AAA").count() == 1


def test_an_estimate_neither_is_held_nor_supersedes_an_actual(site):
    assert send(quantity("2026-04-07", 2_000_000)) == ["held"]
    assert send(quantity("2026-04-07", 3_000_000, estimated=True)) == ["added"]
    assert send(quantity("2026-04-08", 3_000_000, estimated=True)) == ["added"]
    assert send(quantity("2026-04-08", 3_000_000)) == ["held"]
    assert states() == ["undecided"] * 2


def test_a_change_cannot_be_accepted_once_the_day_is_another_shippers(site):
    send(quantity(DAY, 0))
    market.change("2025-12-01", shipper="BBB")
    with pytest.raises(Refusal, match="AAA does not now hold the site"):
        accept()
    assert (states(), stored(DAY)) == (["undecided"], 150_000)
    assert reject() == 1


def test_a_change_of_shipper_after_the_day_does_not_matter(site):
    send(quantity(DAY, 0))
    market.change("2026-04-01", shipper="BBB")
    accept()
    assert ratchets() == {}
    assert not Notice.objects.filter(shipper="BBB").exists()


def test_the_breaker_is_the_outer_tolerance_of_the_cap_and_each_day_is_decided_alone(site):
    days = [quantity(f"2026-01-0{day}", BREAKER + extra) for day, extra in ((5, 1), (6, 2), (7, 0))]
    assert market.load("quantities", days).counts() == "1 added, 0 corrected, 0 unchanged, 2 held"
    first, second = undecided()
    accept([second])
    assert (stored("2026-01-05"), stored("2026-01-06"), undecided()) == (None, BREAKER + 2, [first])
    assert market.load("quantities", days[1:]).counts() == "0 added, 0 corrected, 2 unchanged"


@pytest.mark.parametrize(("first", "held"), [(3_000, 0), (3_001, 2)])
def test_with_no_cap_a_row_raises_the_next_ones_breaker_only_if_it_passes(db, first, held):
    market.use_regime("0619A")
    market.register(aq=70_000, soq=500, shq=50)
    loaded = market.load("quantities", [quantity("2026-01-05", first), quantity("2026-01-06", 18_000)])
    assert (len(loaded.held), len(ratchets())) == (held, 2 - held)


def test_a_dry_run_says_held_and_keeps_nothing(site):
    answer = post("quantities/?dry_run=true", quantity(DAY, 0), quantity("2026-04-07", 16_777_215))
    assert [(row["result"], row["held_change"]) for row in answer["rows"]] == [("held", None)] * 2
    assert (states(), Notice.objects.count()) == ([], 0)


def test_a_decision_needs_a_reason(site):
    send(quantity(DAY, 0))
    for decide in (deciding.accept, deciding.reject):
        with pytest.raises(Refusal, match="Give a reason"):
            decide(undecided(), " ", as_of=TODAY)
    assert states() == ["undecided"]


def test_a_loads_undecided_changes_can_be_withdrawn(site):
    loaded = market.load("quantities", [quantity(f"2026-01-0{day}", 10**7) for day in (5, 6)])
    reject(undecided()[:1])
    assert queue.withdraw(loaded.load, "Undone.", as_of=TODAY) == 1
    assert states() == ["rejected", "withdrawn"]


def test_a_large_late_batch_takes_no_more_queries_than_a_small_one(site):
    def queries(mprns):
        market.load("supply-points", [{**market.SITE, "mprn": mprn} for mprn in mprns])
        market.load("quantities", [quantity(DAY, 150_000, mprn) for mprn in mprns])
        days = [date(2025, 12, 20) + timedelta(days) for days in range(3)]
        with CaptureQueriesContext(connection) as made:
            assert send(*(quantity(day, 0, mprn) for mprn in mprns for day in days)).count("held") == len(mprns)
        return len(made)

    mprns = [f"{stem}{check_digits(str(stem))}" for stem in range(72_000_000, 72_000_034)]
    queries(mprns[:2])
    assert queries(mprns[2:4]) == queries(mprns[4:])
