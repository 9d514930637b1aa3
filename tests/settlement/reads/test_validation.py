from datetime import UTC, date, datetime

import pytest

from ratchets.models import Ratchet
from register.rules.classes import PUBLISHED
from settlement.models.reads import MeterRead, QueuedRead
from settlement.rules.reads.validation import Receipt, is_late
from settlement.services.reads.gathering import tolerances
from tests import market
from tests.market import MPRN
from tests.settlement.reads.site import TODAY, cvs, dec, energies, fit, quantities, queued, read, send, site

pytestmark = pytest.mark.django_db
OK, NEEDS_FLAG, NEEDLESS, BREAKER = "accepted", "MRE01029", "MRE01030", "MRE01027"


def tried(row, **options):
    return send(row, dry_run=True, **options)[0]


@pytest.mark.parametrize(
    ("product_class", "aq", "days", "inner", "outer"),
    [
        (1, 60_000_000, 1, 100_000, 350_000),
        (2, 20_000_000, 1, 150_000, 450_000),
        (3, 20_000_000, 2, 300_000, 1_400_000),
        (4, 12_000, 30, 2_958, 10_849),  # 12,000 ÷ 365 × 30 = 986.30
    ],
)
def test_each_limit_on_each_side_with_and_without_the_flag(product_class, aq, days, inner, outer):
    site(product_class, aq=aq)
    send(read(1, 0))
    plain = [tried(read(1 + days, kwh)) for kwh in (0, inner, inner + 1, outer, outer + 1)]
    flagged = [tried(read(1 + days, kwh, override=True)) for kwh in (0, inner, inner + 1, outer, outer + 1)]
    assert plain == [OK, OK, NEEDS_FLAG, NEEDS_FLAG, BREAKER]
    assert flagged == [NEEDLESS, NEEDLESS, OK, OK, BREAKER]


@pytest.mark.parametrize(("product_class", "least"), [(1, 10_000), (2, 10_000), (3, 10_000), (4, 5_480)])
def test_unusually_little_needs_the_flag_once_a_lower_limit_is_set(product_class, least):
    site(product_class)
    limits = {"lower_percent": 10, "inner_percent": 150, "outer_dm_percent": 450, "outer_ndm_percent": 700}
    market.load("tolerances", [{"effective_from": dec(3), "aq_up_to": 29_300_000, **limits}])
    assert send(read(1, 0), read(2, 0)) == [OK, OK]
    assert [tried(read(3, kwh)) for kwh in (least - 1, least)] == [NEEDS_FLAG, OK]
    assert [tried(read(3, kwh, override=True)) for kwh in (least - 1, least)] == [OK, NEEDLESS]


@pytest.mark.parametrize("product_class", [1, 2, 3, 4])
def test_each_check_against_the_register_on_each_side(product_class):
    site(product_class, effective_from=dec(1), meter={"effective_from": dec(2), "dials": 5})
    market.change(dec(10), shipper="BBB")
    market.change(dec(20), status="ended")
    send(read(3, 500))
    assert [tried(read(day, 500)) for day in (0, 1, 2, 20, 21)] == [
        "NOT_REGISTERED",
        "NO_METER",
        OK,
        OK,
        "NOT_REGISTERED",
    ]
    assert [tried(read(4, index)) for index in (499, 500)] == ["NEGATIVE_ADVANCE", OK]
    assert [tried(read(2, index)) for index in (500, 501)] == [OK, "NEGATIVE_ADVANCE"]
    assert [tried(read(9, index)) for index in (99_999, 100_000)] == [OK, "INDEX_TOO_LONG"]
    assert [tried(read(4, 500, serial=serial)) for serial in ("m1", "M2")] == [OK, "WRONG_SERIAL"]
    assert [tried(read(day, 500), as_of=dec(4)) for day in (4, 5)] == [OK, "FUTURE_DATE"]
    assert [tried(read(day, 500), shipper="AAA") for day in (10, 11)] == [OK, "WRONG_SHIPPER"]
    assert [tried(read(day, 500), shipper="BBB") for day in (9, 10)] == ["WRONG_SHIPPER", OK]
    assert send(read(4, 500), read(4, 500), dry_run=True) == [OK, OK]
    assert send(read(4, 500), read(4, 501, serial="M1"), dry_run=True) == ["DUPLICATE", "DUPLICATE"]


@pytest.mark.parametrize("product_class", [1, 2, 3, 4])
def test_a_read_needs_the_cv_of_each_day_it_measures_and_no_other(product_class):
    site(product_class)
    send(read(31, 0))
    assert [tried(read(day, 100)) for day in (32, 33)] == [OK, "NO_CV"]


def test_a_band_ends_at_its_aq():
    ends = (73_200, 732_000, 2_196_000, 29_300_000, 58_600_000)
    table = tolerances()
    assert [table.band(TODAY, aq).outer_dm_percent for aq in ends] == [600, 550, 500, 450, 400]
    assert [table.band(TODAY, aq + 1).outer_dm_percent for aq in ends] == [550, 500, 450, 400, 350]


def test_a_rejection_gives_the_figures_and_the_cure():
    site()
    send(read(1, 0), read(2, 160_000))
    assert QueuedRead.objects.get().reason == (
        "It gives 160,000 kWh for 1 Dec 2025, above the inner tolerance of 150,000 kWh (150% of the SOQ). "
        "Check the read, and if it is right resubmit it with the override flag."
    )


def test_a_batch_is_tested_against_the_ratchets_that_it_causes():
    site()
    # Against the booking of 100,000, the second day would need the flag and the third would break the market.
    assert send(read(4, 1_050_000, override=True), read(1, 0), read(3, 350_000), read(2, 140_000)) == [OK] * 4
    assert list(Ratchet.objects.order_by("gas_day").values_list("soq_after", flat=True)) == [140_000, 200_000, 200_000]


def test_a_batch_is_tested_without_the_ratchet_that_it_undoes():
    site()
    market.meter(dec(1), 140_000)
    assert send(read(1, 0), read(2, 90_000), read(3, 290_000)) == [OK, OK, NEEDS_FLAG]


def test_an_inserted_or_replacing_read_is_tested_against_both_neighbours():
    site(3)
    send(read(1, 0), read(3, 200_000))
    assert [tried(read(2, index)) for index in (49_999, 50_000, 150_000, 150_001)] == [NEEDS_FLAG, OK, OK, NEEDS_FLAG]
    send(read(2, 100_000))
    assert send(read(2, 49_999)) == [NEEDS_FLAG]
    assert energies() == {2: 100_000, 3: 100_000}
    assert send(read(2, 49_999, override=True), as_of=date(2026, 1, 11)) == [OK]
    assert energies() == {2: 49_999, 3: 150_001}
    replaced = MeterRead.objects.get(read_date=dec(2))
    assert (replaced.received_on, replaced.replaced_on) == (TODAY, date(2026, 1, 11))
    assert [past.index for past in replaced.history.all()] == [49_999, 100_000]
    assert queued() == []


def test_a_run_of_wrong_reads_can_be_replaced_in_one_batch():
    site()
    send(read(1, 0), read(2, 10), read(3, 20), read(4, 30))
    assert send(read(2, 90_000), read(3, 5)) == ["NEGATIVE_ADVANCE"] * 2
    assert send(read(2, 90_000), read(3, 180_000), read(4, 270_000)) == [OK] * 3
    assert quantities() == {1: 90_000, 2: 90_000, 3: 90_000}


def test_a_read_that_spans_a_change_of_class_counts_each_day_by_its_own():
    site(4, aq=36_500, soq=None, shq=None)
    market.change(dec(3), **{"class": 2, "soq": 1_000, "shq": 100})
    send(read(1, 0))
    assert [tried(read(4, kwh)) for kwh in (3_600, 3_601)] == [OK, NEEDS_FLAG]  # 300% of 100 + 100 + 1,000


def test_a_class_3_read_waits_for_the_load_factor_that_gives_its_soq():
    site(3, aq=365_000, soq=None, shq=None)
    assert send(read(1, 0), read(2, 5_000), read(3, 10_001)) == [OK, "NO_SOQ", "NO_SOQ"]
    market.load("load-factors", [{"gas_year": 2025, "ldz": "EA", "euc": "03B", "load_factor": "50%"}])
    assert (energies(), queued(), quantities()) == ({2: 5_000}, [NEEDS_FLAG], {})


def test_waiting_reads_are_judged_by_themselves_in_order_when_the_cv_comes():
    market.register()
    fit(dials=5)
    assert send(read(1, 90_000), read(2, 10_000, round_the_clock=1), read(3, 20_000)) == [OK, "NO_CV", "NO_CV"]
    assert QueuedRead.objects.get(read_date=dec(3)).reason.startswith(
        "LDZ EA has no calorific value for 1 Dec 2025 and 1"
    )
    cvs([1])
    assert (quantities(), queued()) == ({1: 20_000}, ["NO_CV"])
    cvs([2])
    assert (quantities(), queued()) == ({1: 20_000, 2: 10_000}, [])
    assert MeterRead.objects.get(read_date=dec(3)).received_on == TODAY


def test_a_shipperless_site_takes_reads_from_an_operator_only():
    market.register(status="shipperless")
    fit()
    assert send(read(1, 0), shipper="AAA") == ["WRONG_SHIPPER"]
    assert send(read(1, 0), read(2, 5)) == [OK, "NO_CV"]
    cvs()
    assert energies() == {2: 5}


@pytest.mark.parametrize(("product_class", "due"), [(1, datetime(2025, 12, 2, 11)), (2, datetime(2025, 12, 3, 5))])
def test_a_read_is_late_a_second_after_its_deadline(product_class, due):
    moments = [due.replace(second=second, tzinfo=UTC) for second in (0, 1)]
    late = [is_late(dec(2), PUBLISHED[product_class], due.date(), Receipt(due.date(), moment)) for moment in moments]
    assert late == [False, True]


@pytest.mark.parametrize(("product_class", "late"), [(1, True), (2, True), (3, False), (4, False)])
def test_a_late_read_is_accepted_and_marked(product_class, late):
    site(product_class)
    send(read(1, 0, received_on=dec(1)), read(2, 10, received_on=dec(3)))
    assert list(MeterRead.objects.filter(site=MPRN).order_by("read_date").values_list("late", flat=True)) == [
        False,
        late,
    ]
