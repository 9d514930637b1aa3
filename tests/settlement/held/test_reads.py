"""Which reads are held. One unit of the meter is 1 kWh."""

import pytest

from billing.models import Line
from common.errors import Refusal
from ratchets.models import Ratchet
from register.models import Notice
from settlement.models.held import HeldChange
from settlement.models.reads import MeterRead, QueuedRead
from tests import market
from tests.api.client import Api, freeze
from tests.settlement.held.sender import TODAY, accept, post, quantity, ratchets, send, send_reads, states, stored
from tests.settlement.reads import site
from tests.settlement.reads.site import dec, read
from tests.shared_markets import shared_market

DAY = "2025-12-20"
INDEXES = {18: 0, 19: 60_000, 20: 120_000, 21: 270_000, 22: 330_000, 23: 390_000}


@shared_market
def ratcheted():
    site.site()
    site.send(*(read(day, index) for day, index in INDEXES.items()))
    freeze(TODAY)
    assert ratchets() == {DAY: 150_000}


@pytest.mark.slow
def test_two_reads_replaced_110_days_late_credit_nothing_until_accepted(ratcheted):
    market.bill("2025-12", "2026-02", as_of=TODAY)
    charged = ratchets("amount_pence")
    assert (TODAY - dec(20)).days == 110

    answer = post("reads/", read(20, 150_000), read(21, 245_000), read(24, 450_000, serial="WRONG"))
    assert (answer["held"], answer["rejected"], answer["accepted"]) == (2, 1, 0)
    change = HeldChange.objects.get()
    assert [row["held_change"] for row in answer["rows"]] == [change.pk, change.pk, None]
    assert list(change.rows.values_list("before", "value")) == [(120_000, 150_000), (270_000, 245_000)]
    assert (ratchets("amount_pence"), MeterRead.objects.get(read_date=dec(21)).index) == (charged, 270_000)
    assert Notice.objects.filter(kind="changes-held", shipper="AAA").count() == 1

    accept()
    assert (ratchets(), stored(DAY)) == ({}, 95_000)
    assert MeterRead.objects.get(read_date=dec(21)).replaced_on == TODAY
    (amendment,) = market.bill("2026-03", as_of=TODAY, only="amendment")
    credits = Line.objects.filter(invoice__run=amendment).values_list("amount_pence", flat=True)
    assert sum(credits) == -853_150


def test_a_ratchet_that_goes_read_by_read_keeps_the_figures_that_it_last_had(ratcheted):
    stood = Ratchet.objects.values().get()
    assert send_reads(read(20, 150_000), read(21, 245_000)) == ["held"] * 2
    accept()
    assert Ratchet.objects.values().get() == stood | {"withdrawn": True}


def test_a_late_read_that_lowers_nothing_passes(ratcheted):
    assert send_reads(read(19, 65_000), read(24, 450_000)) == ["accepted"] * 2
    assert states() == []


@pytest.mark.parametrize(("today", "status"), [("2025-12-25", "accepted"), ("2025-12-26", "held")])
def test_a_read_is_late_once_the_day_that_it_ends_has_closed_out(ratcheted, today, status):
    freeze(today)
    assert send_reads(read(21, 240_000)) == [status]


def test_an_operators_late_read_passes(ratcheted):
    assert site.send(read(21, 240_000), as_of=TODAY, shipper="AAA") == ["accepted"]


def test_a_check_read_that_turns_the_peak_into_drift_is_held(ratcheted):
    assert send_reads(read(20, 170_000, type="check")) == ["held"]


def test_inserted_reads_that_replace_loaded_kwh_are_held(ratcheted):
    market.meter("2025-12-26", 180_000)
    assert send_reads(read(26, 570_000)) == ["accepted"]
    assert send_reads(read(27, 630_000)) == ["held"]
    assert stored("2025-12-26") == 180_000


def test_reads_far_apart_do_not_spread_over_an_actual(ratcheted):
    market.meter("2025-12-26", 180_000)
    assert send_reads(read(29, 750_000)) == ["accepted"]
    assert ratchets() == {DAY: 150_000, "2025-12-26": 180_000}


def test_a_run_that_reaches_open_days_is_held_whole(ratcheted):
    freeze("2025-12-26")
    run = [read(21, 180_000), read(22, 200_000), read(23, 220_000)]
    assert send_reads(*run) == ["held"] * 3
    accept()
    assert ratchets() == {}


def test_a_read_that_fails_beside_a_held_one_does_not_slip_in_without_it(ratcheted):
    assert send_reads(read(20, 200_000), read(21, 190_000)) == ["held", "NEGATIVE_ADVANCE"]
    assert ratchets() == {DAY: 150_000}


def test_a_resubmitted_read_is_held(ratcheted):
    (row,) = post("reads/", read(21, 240_000, override=True))["rows"]
    assert row["code"] == "MRE01030"
    answer = Api().post(f"read-rejections/{row['rejection']}/resubmit/", {"override": False}).json()
    assert (answer["status"], QueuedRead.objects.get().status, ratchets()) == ("held", "held", {DAY: 150_000})


def test_a_read_released_from_waiting_is_held(ratcheted):
    market.meter("2026-01-02", 180_000)
    assert send_reads(read(33, 990_000), read(34, 1_050_000)) == ["NO_CV"] * 2
    assert site.cvs(range(32, 36)).effect.warnings == ["Held for an operator to decide: 2 waiting reads."]
    assert (states(), stored("2026-01-02")) == (["undecided"], 180_000)
    assert {entry.status for entry in QueuedRead.objects.all()} == {"held"}
    assert HeldChange.objects.get().load.source.startswith("Waiting reads")
    accept()
    assert stored("2026-01-02") == 60_000


def test_reads_that_waited_do_not_supersede_a_quantity_that_was_held_meanwhile(ratcheted):
    assert send_reads(read(33, 990_000), read(34, 1_050_000)) == ["NO_CV"] * 2
    assert send(quantity("2026-01-02", 1_000_000)) == ["held"]
    site.cvs(range(32, 36))
    assert (states(), stored("2026-01-02")) == (["undecided"], 60_000)


def test_a_dry_run_and_a_repeat_add_nothing_to_the_queue(ratcheted):
    assert (post("reads/?dry_run=true", read(21, 240_000))["held"], states()) == (1, [])
    assert send_reads(read(21, 240_000), read(21, 240_000)) == ["held"] * 2
    assert send_reads(read(21, 240_000)) == ["held"]
    assert states() == ["undecided"]
    accept()
    assert ratchets() == {DAY: 120_000}


@pytest.mark.parametrize(
    "later",
    [
        lambda: send_reads(read(21, 270_000)),
        lambda: send_reads(read(21, 275_000, override=True)),
        lambda: market.meter(DAY, 140_000),
    ],
)
def test_a_later_read_or_quantity_supersedes_a_held_read(ratcheted, later):
    send_reads(read(21, 240_000))
    later()
    assert states() == ["superseded"]


def test_reads_that_measure_a_day_supersede_its_held_quantity(ratcheted):
    assert send(quantity("2025-12-23", 16_777_215)) == ["held"]
    assert send_reads(read(24, 450_000)) == ["accepted"]
    assert states() == ["superseded"]


def test_a_held_read_is_validated_again_when_it_is_accepted(ratcheted):
    send_reads(read(21, 200_000))
    site.send(read(20, 210_000), as_of=TODAY)
    with pytest.raises(Refusal, match=r"21 Dec 2025 no longer fits the facts.*NEGATIVE_ADVANCE"):
        accept()
    assert (states(), QueuedRead.objects.count()) == (["undecided"], 0)
