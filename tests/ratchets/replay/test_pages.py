import re

import pytest

from common.backoffice import url_of
from common.roles import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from common.services import loading
from ratchets.models import Ratchet
from register.models import SupplyPoint
from settlement.models import DailyQuantity
from tariffs.models import Tariff
from tests import market
from tests.market import MPRN
from tests.screens import list_url, listed, words


@pytest.fixture
def operator(client_as, freeze):
    freeze("2025-12-22")
    return client_as(OPERATOR)


@pytest.fixture
def example(operator):
    """The published example, on its own tariffs."""
    market.register(effective_from="2017-04-01")
    market.use_regime("0619", "2017-04-01")
    market.meter("2017-12-20", 150_000)
    return Ratchet.objects.get()


def page_of(client, day):
    return client.get(url_of(Ratchet.objects.get(gas_day=day)))


def boxes(response, series):
    """The tip, width and height of each box of a series."""
    pattern = rf'<title>([^<]*)</title><rect class="{series}" x="\S+" y="\S+" width="(\S+)" height="(\S+)"/>'
    return [(tip, float(wide), float(high)) for tip, wide, high in re.findall(pattern, response.content.decode())]


def test_the_published_example_can_be_checked_by_eye(operator, example):
    said = words(operator.get(url_of(example)))
    for part in (
        "The Ratchet Period starts 1 Oct 2017 The gas year starts.",
        "It ends, after 92 days 31 Dec 2017 The day closes out on 25 Dec 2017",
        "92 days × 50,000 kWh",
        "0.0689 × SOQ^-0.21",
        "SRA LDZ capacity ratchet £2,553.00 ZRA Customer capacity ratchet £211.60 ERA Exit capacity ratchet £239.20",
        "Total, before VAT £3,003.80",
        "It will go on the Capacity invoice for January 2018, which is scheduled for 6 Feb 2018.",
    ):
        assert part in said


def test_a_later_ratchet_draws_its_slices_to_scale_and_says_what_paid_for_the_rest(operator, example):
    market.meter("2018-01-10", 160_000)
    response = page_of(operator, "2018-01-10")
    (autumn, autumn_width, autumn_height), (january, january_width, january_height) = boxes(response, "c due")
    assert autumn == "1 Oct 2017 to 31 Dec 2017: from 150,000 up to 160,000 kWh"
    assert january == "1 Jan 2018 to 31 Jan 2018: from 150,000 up to 160,000 kWh"
    assert (round(autumn_width / january_width * 31), autumn_height) == (92, january_height)
    ((paid, _, paid_height),) = boxes(response, "b faint")
    assert paid.endswith("paid up to 150,000 kWh by the ratchet of 20 Dec 2017")
    assert round(paid_height / autumn_height) == 5


def test_a_billed_ratchet_shows_its_invoice_and_then_its_amendment(operator, example, freeze):
    freeze("2018-03-10")
    market.bill("2018-01")
    assert "Issued so far, before VAT £3,003.80" in words(operator.get(url_of(example)))
    market.meter("2017-12-20", 90_000)
    said = words(operator.get(url_of(example)))
    assert "no longer a ratchet, and is charged nothing. Its quantity was corrected to 90,000 kWh." in said
    assert "the next Amendment invoice will carry −£3,003.80" in said
    market.bill("2018-02")
    said = words(operator.get(url_of(example)))
    assert "£0.00 − £2,553.00 = −£2,553.00" in said
    assert "Issued so far, before VAT £0.00" in said
    assert "next Amendment" not in said


def test_a_ratchet_from_before_billing_began_is_billed_elsewhere(operator, example):
    market.bill("2018-02")
    assert "taken as billed elsewhere" in words(operator.get(url_of(example)))


def test_double_rate_shows_the_capacity_that_was_given_up(operator):
    market.register(product_class=1)
    market.revise("2025-10-20", 80_000, effective_from="2025-11-01")
    market.meter("2025-12-20", 90_000)
    said = words(page_of(operator, "2025-12-20"))
    assert "10,000 kWh × 2 × 365 days" in said
    assert "49 days × 10,000 kWh" in said


def test_a_covered_month_points_to_its_peak(operator):
    market.register()
    market.meter("2025-12-10", 120_000)
    market.meter("2025-12-20", 230_000)
    assert "pays once for all its ratchets" in words(page_of(operator, "2025-12-10"))
    assert "worked on the ratchet of 20 Dec 2025" in words(page_of(operator, "2025-12-10"))
    assert "A year of 130,000 kWh, once" in words(page_of(operator, "2025-12-20"))


def test_a_free_ratchet_says_why(operator):
    market.register(product_class=3)
    market.change("2025-07-01", **{"class": 2})
    market.meter("2025-11-10", 120_000)
    assert "in the soft landing" in words(page_of(operator, "2025-11-10"))
    market.register("7100000109")
    market.revise("2025-12-15", 250_000, "BIG", "7100000109")
    market.meter("2025-12-17", 120_000, "7100000109")
    assert "in the window of the referral BIG" in words(page_of(operator, "2025-12-17"))


def test_an_unpriced_ratchet_names_the_missing_tariff(operator, example):
    for tariff in Tariff.objects.filter(code="ECN", exit_zone="EA1", effective_from="2017-04-01"):
        loading.void(tariff, reason="Wrong")
    assert "There is no ECN tariff for 20 Dec 2017" in words(operator.get(url_of(example)))


def test_the_list_is_filtered_and_the_open_ratchets_are_on_the_home_page(operator):
    market.register(name="Foundry")
    for day, kwh in (("2025-11-03", 110_000), ("2025-12-20", 120_000), ("2025-12-21", 130_000), ("2025-12-21", 1)):
        market.meter(day, kwh)

    def days(**query):
        return [one.gas_day.day for one in listed(operator, Ratchet, **query)]

    assert [days(status=status) for status in ("provisional", "confirmed", "withdrawn")] == [[20], [3], [21]]
    assert days(month="2025-11", regime="0665", treatment="back-charge", shipper="AAA", q="found") == [3]
    assert days(shipper="BBB") == days(regime="0619") == []
    market.meter("2025-12-23", 140_000)  # A day that has not come.
    assert days(status="provisional", gas_day__lte="2025-12-22") == [20]
    said = words(operator.get("/admin/"))
    assert f"Ratchets before close-out 1 {MPRN} Foundry 20 Dec 2025 · 10,000 kWh over" in said
    assert "Closes 25 Dec 2025" in said


def test_a_site_draws_the_chosen_gas_year_with_estimates_apart(operator, example):
    market.meter("2017-12-21", 170_000, estimated="yes")
    market.meter("2025-11-01", 50_000)
    url = url_of(SupplyPoint(pk=MPRN))
    assert [tip for tip, *_ in boxes(operator.get(url, {"gas_year": "x"}), "a faint")] == ["1 Nov 2025: 50,000 kWh"]
    response = operator.get(url, {"gas_year": 2017})
    assert [tip for tip, *_ in boxes(response, "c")] == ["21 Dec 2017: 170,000 kWh, estimated"]
    assert f'<a href="{url_of(example)}" aria-label="Ratchet of 20 Dec 2017' in response.content.decode()


def test_estimates_above_the_soq_and_offtake_outside_a_contract_are_shown(operator):
    market.register(seasonal_from="2025-10-01", seasonal_to="2025-12-15")
    for day, kwh, estimated in (
        (10, 100_000, "yes"),
        (11, 100_001, "yes"),
        (15, 7, "no"),
        (16, 8, "no"),
        (17, 0, "no"),
    ):
        market.meter(f"2025-12-{day}", kwh, estimated=estimated)
    said = words(operator.get("/admin/watch/"))
    assert "Estimates above the SOQ 1 " in said
    assert f"11 Dec 2025 {MPRN} 100,001 100,000" in said
    assert "Offtake outside a seasonal contract 1 " in said
    assert f"16 Dec 2025 {MPRN} 1 Oct 2025 to 15 Dec 2025 8" in said
    assert "Quantities to check 2" in words(operator.get("/admin/"))
    assert "the earlier first" in words(operator.get("/admin/watch/", {"first": "2025-01-01", "last": "9999-12-31"}))


@pytest.mark.parametrize(
    ("typed", "answer"),
    [
        ({"regime": "0619B", "days": "93"}, "The ratchet costs £3,340.10"),
        ({"regime": "standard"}, "The ratchet costs £26,827.50"),
        ({"offtake": ""}, "ZCA LDZ capacity 0.8855 × SOQ^-0.2155"),
        ({"product_class": "3"}, "A Class 3 site does not ratchet."),
        ({"soq": "0"}, "soq must be from 1"),
        ({"aq": "lots"}, "not a number"),
        ({"day": "2001-01-01"}, "tariff for 1 Jan 2001"),
        ({"offtake": "", "days": "9"}, "they need an offtake"),
    ],
)
def test_the_calculator(operator, typed, answer):
    question = {"zone": "EA1", "day": "2017-12-20", "product_class": 2, "sector": "I", "aq": "20,000,000"}
    question |= {"soq": "100000", "offtake": "150000"}
    assert answer in words(operator.get("/admin/calculator/", question | typed))


@pytest.mark.parametrize(("role", "status"), [(APPROVER, 200), (FINANCE, 200), (AUDITOR, 200), (TRANSPORTER, 403)])
def test_others_may_at_most_look(client_as, example, role, status):
    for url in (url_of(example), url_of(SupplyPoint(pk=MPRN)), list_url(Ratchet)):
        response = client_as(role).get(url)
        assert response.status_code == status
        assert url_of(DailyQuantity.objects.get(), "correct") not in response.content.decode()
        assert "Record a change" not in response.content.decode()
