from datetime import date

import pytest

from common.backoffice import OPERATOR, url_of
from register.models import Notice, Registration
from register.models.shipper_changes import ShipperChange
from register.services.sites.shipper_changes import register_due
from tests import market
from tests.api.client import Api, problem
from tests.market import MPRN
from tests.screens import list_url, submit, words


@pytest.fixture(autouse=True)
def site(freeze):
    market.register(postcode="ZZ1 1ZZ")
    freeze("2026-01-10")


def take(**changes):
    body = {"mprn": MPRN, "effective_from": "2026-01-15", "postcode": "zz11zz", **changes}
    return Api("BBB").post("shipper-changes/", body)


def holders():
    return [(str(one.start), one.shipper_id) for one in Registration.objects.order_by("start")]


def told(shipper):
    notices = Notice.objects.filter(kind="shipper-change", shipper=shipper).order_by("pk")
    return [notice.data["state"] for notice in notices]


def test_a_request_is_registered_once_the_time_to_object_has_passed():
    market.change("2026-01-15", aq=21_000_000, **{"class": 3})
    assert take().json()["object_by"] == "2026-01-12"
    register_due(date(2026, 1, 12))
    assert {shipper for _, shipper in holders()} == {"AAA"}

    register_due(date(2026, 1, 13))
    register_due(date(2026, 1, 14))

    assert holders() == [("2025-04-01", "AAA"), ("2026-01-15", "BBB")]
    assert Registration.objects.values_list("aq", "product_class").get(shipper="BBB") == (21_000_000, 3)
    assert told("AAA") == told("BBB") == ["requested", "registered"]
    for shipper, other in (("AAA", "BBB"), ("BBB", "AAA")):
        assert other not in str([Api(shipper).all(path) for path in ("notices/", "shipper-changes/")])
    assert [(row["outgoing"], row["state"]) for row in market.report("shipper-changes")] == [("AAA", "registered")]


@pytest.mark.parametrize(
    ("shipper", "other", "step", "body", "state"),
    [("AAA", "BBB", "object", {"reason": "In debt."}, "objected"), ("BBB", "AAA", "withdraw", {}, "withdrawn")],
)
def test_each_side_can_stop_it_by_its_own_step_and_only_in_time(freeze, shipper, other, step, body, state):
    url = f"{take().json()['url']}{step}/"
    assert Api(other).post(url, body).status_code == 404
    freeze("2026-01-13")
    assert problem(Api(shipper).post(url, body)) == (409, "illegal_step", None)
    freeze("2026-01-12")
    assert Api(shipper).post(url, body).json()["state"] == state

    register_due(date(2026, 1, 20))
    assert holders() == [("2025-04-01", "AAA")]
    assert told(other) == ["requested", state]


def test_requests_that_are_refused():
    assert problem(take(effective_from="2026-01-14")) == (422, "short_notice", "effective_from")
    assert problem(take(effective_from="2026-04-11")) == (422, "too_far", "effective_from")
    assert take(postcode="ZZ2 2ZZ").json() == take(mprn="7999999999").json()
    assert problem(take(postcode="ZZ2 2ZZ")) == (404, "not_found", "mprn")
    market.load("service-terms", [{"term": "shipper_change_notice_days", "value": 4}])
    assert take(effective_from="2026-01-14").status_code == 201
    assert problem(take()) == (409, "duplicate", "mprn")
    register_due(date(2026, 1, 13))
    assert problem(take()) == (422, "same_shipper", "mprn")


def test_one_that_a_later_row_would_undo_is_rejected_when_it_falls_due():
    take()
    market.change("2026-02-01", shipper="AAA")
    register_due(date(2026, 1, 13))
    assert "already names a shipper" in ShipperChange.objects.get(state="rejected").reason
    assert told("BBB") == ["requested", "rejected"]


def test_a_shipperless_site_comes_to_life():
    market.change("2025-12-01", status="shipperless")
    take()
    register_due(date(2026, 1, 13))
    assert Registration.objects.get(shipper="BBB").status == "live"
    assert told("AAA") == []


@pytest.mark.parametrize("kind", ["ldz", "unique", "nts", "lpg", "interconnector"])
def test_an_operator_moves_any_kind_of_point_at_once(client_as, kind):
    market.change("2025-04-02", kind=kind)
    client, url = client_as(OPERATOR), f"{list_url(ShipperChange, 'start')}?mprn={MPRN}"
    assert "cannot be backdated" in words(submit(client, url, shipper="BBB", effective_from="2026-01-09"))
    assert "Registered" in words(submit(client, url, shipper="BBB", effective_from="2026-01-10"))
    assert [site["mprn"] for site in Api("BBB").all("supply-points/", kind=kind)] == [MPRN]
    assert told("AAA") == told("BBB") == ["registered"]


def test_an_operator_rejects_a_request(client_as):
    take()
    page = submit(client_as(OPERATOR), url_of(ShipperChange.objects.get(), "reject"), reason="The wrong site.")
    assert "The wrong site." in words(page)
    assert told("AAA") == ["requested", "rejected"]
