import pytest

from register.models import Notice
from settlement.models.reads import TransferRead
from settlement.services.reads.transfers import current_estimates, estimate_transfers
from tests import market
from tests.settlement.reads.site import dec, energies, read, send, site

pytestmark = pytest.mark.django_db


def switch(product_class=4):
    """Ten days of 100 kWh × an ALP of 2 × (1 − 0.1 × −1)."""
    site(product_class, aq=36_500, meter={"dials": 4})
    market.change(dec(11), shipper="BBB")
    send(read(1, 9_000))


def weather():
    days = [{"ldz": "EA", "gas_day": dec(day)} for day in range(1, 11)]
    market.load("ldz-days", [{**day, "cwv": 4, "sncwv": 5} for day in days])
    market.load("profiles", [{**day, "euc": "01BNI", "alp": 2, "daf": "-0.1"} for day in days])


def test_the_read_at_a_change_of_shipper_waits_for_its_weather_and_is_then_told_to_both():
    switch()
    estimate_transfers(dec(10))
    assert not TransferRead.objects.exists()
    estimate_transfers(dec(11))
    assert TransferRead.objects.get(index=None).explanation.startswith("LDZ EA has no CWV for 1 Dec 2025 to 10 Dec")
    weather()
    for day in (12, 13):
        estimate_transfers(dec(day))
    assert current_estimates().values_list("index", "round_the_clock", "kwh").get() == (1_200, 1, 2_200)
    assert sorted(Notice.objects.filter(kind="transfer-read").values_list("shipper", flat=True)) == ["AAA", "BBB"]
    assert [row["status"] for row in market.report("reads", "--shipper", "AAA")] == ["accepted", "estimated"]


def test_the_reads_report_loads_back_without_rejecting_the_estimate():
    switch()
    weather()
    estimate_transfers(dec(11))
    exported = market.command("report", "reads")[0]
    again = market.load("reads", exported)
    assert again.counts() == "0 added, 0 corrected, 1 unchanged"
    assert "Left out: 1 estimate that Pawl made at a change of shipper." in again.warnings
    assert "1 rejected" in market.load("reads", exported.replace(",1200,", ",1300,")).counts()


def test_an_estimate_never_stands_in_the_way_of_an_actual():
    switch()
    weather()
    estimate_transfers(dec(11))
    assert send(read(11, 9_400)) == ["accepted"]
    assert (energies(), current_estimates().exists()) == ({11: 400}, False)


def test_an_estimate_does_not_pass_the_next_actual():
    switch()
    weather()
    send(read(15, 9_500))
    estimate_transfers(dec(15))
    assert current_estimates().values_list("index", "kwh").get() == (9_500, 500)


def test_a_dm_site_has_no_estimate():
    switch(2)
    estimate_transfers(dec(11))
    assert not TransferRead.objects.exists()
