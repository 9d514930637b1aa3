"""A booking below the site's highest actual of the last 12 months is allowed, warned of and listed."""

import pytest
from django.contrib.auth.models import Group, User
from django.test import Client
from django.urls import reverse

from common.roles import OPERATOR, TRANSPORTER
from common.services.loading import void
from ratchets.models import LowBooking
from register.models import Registration
from register.models.access import NetworkAccess
from settlement.models import DailyQuantity
from tests import market
from tests.api.client import Api, freeze
from tests.market import MPRN

WARNING = "An SOQ of 70,000 kWh is below the 91,919 kWh that the site took on 15 Jan 2026."
ASKED = {"mprn": MPRN, "soq": 70_000, "effective_from": "2026-10-01"}


@pytest.fixture
def site(db):
    market.register()
    market.meter("2026-01-15", 91_919)
    market.meter("2026-01-16", 99_000, estimated=True)
    freeze("2026-09-20")


def listed():
    rows = market.report("low-bookings", "--as-of", "2026-09-20")
    return [(row["effective_from"], row["booked_by"], row["soq"], row["peak_kwh"]) for row in rows]


def logged_in(name, role, *networks):
    user = User.objects.create(username=name, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    for network in networks:
        NetworkAccess.objects.create(user=user, network_id=network)
    client = Client()
    client.force_login(user)
    return client


def test_a_revision_is_warned_of_in_its_preview_and_its_answer_and_is_listed(site):
    api = Api()
    assert api.json("capacity-revisions/preview/", ASKED | {"soq": 91_919})["warnings"] == []
    [warning] = api.json("capacity-revisions/preview/", ASKED)["warnings"]
    assert warning.startswith(WARNING)
    made = api.post("capacity-revisions/", ASKED).json()
    assert made["warnings"] == [warning]
    assert listed() == [("2026-10-01", made["reference"], "70000", "91919")]
    api.post(f"capacity-revisions/{made['reference']}/withdraw/")
    assert listed() == []


def test_a_change_of_class_is_warned_of_and_listed(site):
    market.change("2026-09-30", **{"class": 4})
    path = f"supply-points/{MPRN}/class-changes/"
    body = {"product_class": 2, "effective_from": "2026-10-01", "soq": 70_000, "shq": 7_000}
    assert Api().post(f"{path}?dry_run=true", body).json()["warnings"][0].startswith(WARNING)
    assert listed() == []
    assert Api().post(path, body).json()["warnings"][0].startswith(WARNING)
    assert listed() == [("2026-10-01", "Change of class", "70000", "91919")]


def test_loaded_rows_are_warned_of_and_listed(site):
    assert WARNING in market.change("2026-10-01", soq=70_000, shipper="BBB").warnings[0]
    assert WARNING in market.revise("2026-11-01", 70_000).warnings[0]
    assert [row[1] for row in listed()] == ["R1", "Register"]


def test_an_actual_counts_for_twelve_months_from_the_request(site):
    assert market.revise("2027-01-15", 70_000, effective_from="2027-01-30").warnings
    assert not market.revise("2027-01-16", 70_000, effective_from="2027-01-30").warnings


@pytest.mark.parametrize("book", [market.revise, lambda on, soq: market.change(on, soq=soq)])
def test_the_list_follows_quantities_that_come_late_and_never_ratchet(site, book):
    book("2026-10-01", 95_000)
    assert listed() == []
    market.meter("2026-01-16", 99_000)
    assert [row[3] for row in listed()] == ["99000"]
    market.meter("2026-01-16", 95_000)
    assert listed() == []
    market.meter("2026-02-01", 96_000)
    assert len(listed()) == 1
    void(DailyQuantity.objects.get(kwh=96_000), reason="Another site's")
    assert listed() == []


def test_a_shipper_is_not_warned_by_anothers_quantities_but_is_still_listed(site):
    market.change("2026-06-01", shipper="BBB")
    api = Api("BBB")
    assert api.json("capacity-revisions/preview/", ASKED)["warnings"] == []
    assert api.post("capacity-revisions/", ASKED).json()["warnings"] == []
    assert LowBooking.objects.values_list("shipper", "peak_kwh").get() == ("BBB", 91_919)


def test_the_operator_is_warned_and_a_transporter_sees_only_its_own_networks(site):
    operator = logged_in("operator", OPERATOR)
    assert WARNING in operator.post(reverse("admin:ratchets_capacityrevision_request_revision"), ASKED).text
    market.revise("2026-10-01", 70_000)
    own, other = logged_in("own", TRANSPORTER, Registration.objects.get().network_id), logged_in("other", TRANSPORTER)
    for path in ("/admin/", "/admin/low-bookings/", "/admin/low-bookings/?format=csv"):
        answers = [client.get(path) for client in (operator, own, other)]
        assert [answer.status_code for answer in answers] == [200] * 3
        assert [MPRN.encode() in answer.getvalue() for answer in answers] == [True, True, False]
