import pytest

from common.errors import FileRefused, Refusal
from common.services.loading import void
from ratchets.models import Ratchet
from settlement.models import DailyQuantity
from settlement.models.ldz_days import LdzDay
from settlement.models.meters import Meter
from settlement.models.reads import MeterRead
from settlement.services.quantities.estimates import estimate_missing
from settlement.signals import energy_changed
from tests import market
from tests.market import MPRN
from tests.settlement.reads.site import cvs, dec, energies, fit, quantities, read, send, site
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db
STANDARD = {"multiplier": None, "correction_factor": None}


def ratchets():
    return list(Ratchet.objects.not_withdrawn().order_by("gas_day").values_list("kwh", flat=True))


def void_read(day, **which):
    void(MeterRead.objects.get(read_date=dec(day), **which), reason="Not this site's read")


@shared_market
def plain_site():
    site()


@pytest.mark.parametrize(
    ("meter", "kwh"),
    [
        (STANDARD, 11_135),  # 1,000 × 1.02264 × 39.2 ÷ 3.6 = 11,135.41
        ({**STANDARD, "units": "hcf"}, 31_513),  # × 2.83 = 31,513.22
        ({"multiplier": 10, "correction_factor": "1.05"}, 114_333),
    ],
)
def test_energy_uses_the_mean_cv_of_the_days_measured(meter, kwh):
    site(4, meter=meter)
    cvs([1], "39.0"), cvs([2], "39.4")
    send(read(1, 500), read(3, 1_500))
    assert (energies(), quantities()) == ({3: kwh}, {})


def test_half_a_kwh_is_rounded_up():
    site(meter={"multiplier": "0.05"})
    send(read(1, 0), read(2, 5))
    assert energies() == {2: 3}


def test_a_turn_of_the_dials_moves_to_an_inserted_read_and_back():
    site(4, aq=36_500, meter={"dials": 4})
    send(read(1, 9_900), read(5, 300, round_the_clock=1))
    assert send(read(3, 100, round_the_clock=1)) == ["accepted"]
    assert energies() == {3: 200, 5: 200}
    assert send(read(3, 9_990)) == ["accepted"]
    assert energies() == {3: 90, 5: 310}
    send(read(3, 100, round_the_clock=1))
    void_read(3)
    assert energies() == {5: 400}


def test_an_exchange_has_a_closing_and_an_opening_read(plain_site):
    fit(dec(3), serial="M2", units="hcf")
    rows = [read(3, 7), read(4, 107), read(3, 5_300, serial="M1"), read(1, 5_000), read(2, 5_100)]
    assert send(*rows, read(4, 5_400, serial="M1")) == ["accepted"] * 5 + ["WRONG_SERIAL"]
    assert quantities() == {1: 100, 2: 200, 3: 283}


def test_an_exchange_notified_late_keeps_that_days_read_as_the_closing_one(plain_site):
    send(read(1, 5_000), read(2, 5_100), read(3, 5_200))
    with pytest.raises(FileRefused) as refused:
        fit(dec(2), serial="M2")
    assert "on 3 Dec 2025 would no longer fit" in refused.value.faults[0].cause
    fit(dec(3), serial="M2")
    send(read(3, 0), read(4, 50))
    assert quantities() == {1: 100, 2: 100, 3: 50}
    with pytest.raises(Refusal, match="would no longer fit"):
        void(Meter.objects.get(serial="M2"), reason="Never fitted")


def test_a_corrected_meter_changes_energy_and_ratchets_and_keeps_its_reads(plain_site):
    send(read(1, 0), read(2, 60_000))
    fit(serial="M7", multiplier="0.2")
    assert (ratchets(), set(MeterRead.objects.values_list("serial", flat=True))) == ([120_000], {"M7"})
    with pytest.raises(FileRefused):
        fit(serial="M7", dials=4)
    with pytest.raises(FileRefused):
        fit(serial="M7", multiplier=100_000)
    assert quantities() == {1: 120_000}


def test_a_corrected_or_voided_cv_changes_energy_and_ratchets(plain_site):
    send(read(1, 0), read(2, 99_000))
    cvs([1], "39.6")
    assert ratchets() == [108_900]
    void(LdzDay.objects.get(gas_day=dec(1)), reason="Not this LDZ's")
    assert (energies(), quantities(), ratchets()) == ({2: None}, {}, [])
    cvs([1])
    assert quantities() == {1: 99_000}


def test_a_gap_is_shared_evenly_and_ratchets_only_when_its_reads_come(plain_site):
    send(read(1, 0))
    estimate_missing(dec(1))
    send(read(4, 330_001))
    assert (quantities(), ratchets()) == ({1: [110_001], 2: [110_000], 3: [110_000]}, [])
    send(read(2, 130_001))
    assert (quantities(), ratchets()) == ({1: 130_001, 2: [100_000], 3: [100_000]}, [130_001])


def test_the_latest_actual_wins_whether_it_is_kwh_or_reads(plain_site):
    market.meter(dec(1), 120_000)
    send(read(1, 0), read(2, 90_000))
    assert (quantities(), ratchets()) == ({1: 90_000}, [])
    market.meter(dec(1), 110_000)
    cvs([1], 18)
    send(read(3, 100_000))
    assert (quantities(), ratchets()) == ({1: 110_000, 2: 10_000}, [110_000])
    void(DailyQuantity.objects.get(gas_day=dec(1)), reason="The reads were right")
    assert (quantities(), ratchets()) == ({1: 45_000, 2: 10_000}, [])


def test_a_quantity_that_repeats_its_reads_changes_nothing_and_still_follows_them(plain_site):
    send(read(1, 0), read(2, 90_000))
    assert market.meter(dec(1), 90_000).counts() == "0 added, 0 corrected, 1 unchanged"
    cvs([1], 18)
    assert quantities() == {1: 45_000}


def test_an_estimate_never_displaces_an_actual_or_what_reads_measured(plain_site):
    market.meter(dec(1), 70)
    send(read(1, 0), read(3, 100))
    assert "Left out: 1 estimate" in market.meter(dec(2), 9, estimated=True).warnings[0]
    assert quantities() == {1: 70, 2: [50]}
    with pytest.raises(Refusal, match="comes from meter reads"):
        void(DailyQuantity.objects.get(gas_day=dec(2)), reason="A mistake")


def test_voiding_a_read_joins_its_days_or_takes_them_away(plain_site):
    send(read(1, 0), read(2, 120_000), read(3, 200_000), read(4, 330_000))
    void_read(4)
    assert (quantities(), ratchets()) == ({1: 120_000, 2: 80_000}, [120_000])
    void_read(2)
    assert (quantities(), ratchets()) == ({1: [100_000], 2: [100_000]}, [])
    void_read(1)
    assert (quantities(), energies()) == ({}, {})


def test_reads_become_quantities_only_for_the_days_on_which_the_site_is_dm():
    site(3)
    send(read(1, 0), read(2, 120_000), read(3, 250_000))
    market.change(dec(2), **{"class": 2})
    assert (quantities(), ratchets()) == ({2: 130_000}, [130_000])
    market.change(dec(2), **{"class": 3})
    assert (quantities(), ratchets()) == ({}, [])


def test_a_check_read_holds_the_drift_apart_from_any_day():
    site(meter={"derives_reads": True, "dials": 5})
    send(read(1, 10_000), read(2, 99_990), read(2, 30, type="check"), read(3, 1_030))
    assert MeterRead.objects.get(type="check").kwh == 40
    assert quantities() == {1: 89_990, 2: 1_000}
    with pytest.raises(Refusal, match="would run backwards"):
        void_read(2, type="check")


def test_later_processes_are_told_the_first_day_whose_energy_changed():
    site(4)
    send(read(1, 0), read(10, 900), read(20, 2_000))
    told = []

    def listen(since, **_):
        told.append(since)

    energy_changed.connect(listen)
    send(read(20, 2_100))
    send(read(20, 2_100))
    cvs([5], 40)
    assert told == [{MPRN: dec(10)}, {MPRN: dec(1)}]
