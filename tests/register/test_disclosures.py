"""Who can read a site's consumption and its priority status. AAA holds the site."""

from datetime import date

import pytest
from django.apps import apps

from common.backoffice import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER, url_of
from register.models import Notice, SupplyPoint
from register.models.access import NetworkAccess
from register.models.disclosures import HistoryRequest, Look, PriorityStatus
from register.services.access import history_requests
from register.services.sites.shipper_changes import change_shipper
from reporting.services.reports.reports import REPORTS
from tests import market
from tests.api.client import Api, problem
from tests.market import MPRN
from tests.screens import list_url, listed, submit, words
from tests.settlement.reads.site import TODAY, cvs, fit, read, send

CONSUMPTION, PRIORITY = (f"supply-points/{MPRN}/{what}/" for what in ("consumption", "priority"))
STATUS_PAGE = f"/admin/priority/{MPRN}/"
UNSEEN = (404, "not_found", None)


@pytest.fixture(autouse=True)
def site(freeze):
    market.register(effective_from="2024-04-01")
    days = {"2025-01-09": 1, "2025-01-10": 20, "2025-12-01": 300, "2026-01-09": 4_000}
    market.load("quantities", [{"mprn": MPRN, "gas_day": day, "kwh": kwh} for day, kwh in days.items()])
    freeze(TODAY)
    assert Api().post(PRIORITY, {"priority": True, "needs": ["chronic-illness"]}).status_code == 200


def granted():
    return history_requests.grant(history_requests.ask(MPRN, "BBB", "A tender.", as_of=TODAY), as_of=TODAY)


def test_a_shipper_that_neither_holds_the_site_nor_has_a_grant_reads_nothing():
    rival = Api("BBB")
    rival.post("consumption-requests/", {"mprn": MPRN, "reason": "A tender."})
    rival.post("shipper-changes/", {"mprn": MPRN, "effective_from": "2026-02-01"})
    for path in (CONSUMPTION, PRIORITY):
        assert problem(rival.get(path)) == UNSEEN
        assert rival.get(path).json() == rival.get(path.replace(MPRN, "7999999999")).json()
    assert problem(rival.post(PRIORITY, {"priority": False, "needs": []})) == UNSEEN
    assert rival.all("priority-sites/") == []
    assert PriorityStatus.objects.get().vulnerable


def test_asking_says_nothing_of_the_site():
    rival = Api("BBB")
    real, unreal = (
        rival.post("consumption-requests/", {"mprn": mprn, "reason": "A tender."}).json()
        for mprn in (MPRN, "7999999999")
    )
    assert {name for name in real if real[name] != unreal[name]} == {"id", "url", "mprn"}
    assert problem(rival.post("consumption-requests/", {"mprn": MPRN, "reason": "Again."}))[0] == 409


def test_a_grant_opens_twelve_months_to_one_shipper_for_thirty_days_and_nothing_else(freeze):
    market.load("shippers", [{"code": "CCC", "name": "A third"}])
    grant, rival = granted(), Api("BBB")
    seen = rival.json(CONSUMPTION)
    assert (seen["from"], seen["to"], seen["kwh"], seen["days"]) == ("2025-01-10", "2026-01-09", 4_320, 3)
    assert "AAA" not in str([seen, rival.all("notices/"), rival.all("consumption-requests/")])
    assert not Notice.objects.filter(shipper="AAA", kind="consumption-request").exists()
    assert problem(Api("CCC").get(CONSUMPTION)) == UNSEEN
    for path in (PRIORITY, f"supply-points/{MPRN}/", f"supply-points/{MPRN}/quantities/"):
        assert rival.get(path).status_code == 404

    freeze("2026-02-08")
    market.meter("2026-01-20", 50_000)
    assert rival.json(CONSUMPTION) == seen
    freeze("2026-02-09")
    assert problem(rival.get(CONSUMPTION)) == problem(rival.get(PRIORITY)) == UNSEEN
    assert rival.all("consumption-requests/")[0]["status"] == "expired"
    assert [(look.shipper_id, look.user) for look in grant.looks.all()] == [("BBB", rival.token.actor)] * 2
    assert [(row["status"], row["looks"]) for row in market.report("consumption-requests")] == [("expired", "2")]


def test_an_operator_grants_and_revokes_and_cannot_grant_an_unknown_site(client_as):
    client, ask = client_as(OPERATOR), list_url(HistoryRequest, "ask")
    granted()
    assert "What a grant shows" in words(submit(client, ask, mprn=MPRN, shipper="BBB", reason="Again."))
    asked = listed(client, HistoryRequest)[0]
    submit(client, url_of(asked, "grant"))
    assert Api("BBB").get(CONSUMPTION).status_code == 200
    assert "Read the consumption" in words(submit(client, url_of(asked, "revoke"), note="No authority."))
    assert problem(Api("BBB").get(CONSUMPTION)) == UNSEEN

    submit(client, ask, mprn="7999999999", shipper="BBB", reason="A guess.")
    unknown = HistoryRequest.objects.get(state="requested")
    assert "is not on the register" in words(submit(client, url_of(unknown, "grant")))
    submit(client, url_of(unknown, "refuse"), note="No such site.")
    assert "No such site" not in str(Api("BBB").all("notices/") + Api("BBB").all("consumption-requests/"))


def test_reads_stand_in_where_there_are_no_daily_quantities_and_a_holder_sees_only_its_own_days():
    market.change("2025-12-02", **{"class": 4})
    market.change("2025-12-15", shipper="BBB")
    fit(), cvs()
    assert send(read(1, 0), read(10, 700), read(20, 1_500), read(30, 2_400)) == ["accepted"] * 4
    assert [one["kwh"] for one in Api("BBB").json(CONSUMPTION)["periods"]] == [900, 4_000]
    assert problem(Api().get(CONSUMPTION)) == UNSEEN
    granted()
    assert [one["kwh"] for one in Api("BBB").json(CONSUMPTION)["periods"]] == [20, 700, 800, 900, 4_000]


def test_the_status_passes_to_the_incoming_shipper_on_the_day_and_is_hidden_from_the_outgoing(freeze):
    change_shipper(MPRN, "BBB", date(2026, 1, 15), as_of=TODAY)
    freeze("2026-01-14")
    before = Api().json(PRIORITY)
    assert (before["priority"], before["vulnerable"], before["needs"]) == (True, True, ["chronic-illness"])
    assert problem(Api("BBB").get(PRIORITY)) == UNSEEN
    freeze("2026-01-15")
    assert [Api("BBB").json(PRIORITY)] == Api("BBB").all("priority-sites/") == [before]
    assert (problem(Api().get(PRIORITY)), Api().all("priority-sites/")) == (UNSEEN, [])

    Api("BBB").post(PRIORITY, {"priority": False, "needs": []})
    assert not PriorityStatus.objects.exists()


def test_only_operators_and_the_sites_transporter_see_the_status_and_each_look_is_logged(client_as):
    for role in (APPROVER, FINANCE, AUDITOR):
        assert client_as(role).get(STATUS_PAGE).status_code == 403
    transporter = client_as(TRANSPORTER, AUDITOR)
    assert transporter.get(STATUS_PAGE).status_code == 404
    assert "No site in your networks" in words(transporter.get("/admin/priority/", {"mprn": MPRN}))
    NetworkAccess.objects.create(user=transporter.user, network_id="EE")
    assert "Yes Chronic illness" in words(transporter.get("/admin/priority/", {"mprn": MPRN}, follow=True))
    assert transporter.post(STATUS_PAGE).status_code == 403

    operator = client_as(OPERATOR)
    assert "Yes Impaired sight" in words(operator.post(STATUS_PAGE, {"sight": "on"}, follow=True))
    assert [look.user for look in listed(client_as(AUDITOR), Look)] == [operator.user, transporter.user]


@pytest.mark.slow
def test_the_status_is_stored_once_and_reaches_no_report_page_or_search(client_as):
    Api().post(PRIORITY, {"priority": True, "needs": ["chronic-illness"]}, key="kept")
    change_shipper(MPRN, "BBB", date(2026, 1, 15), as_of=TODAY)
    holding = [model for model in apps.get_models() if "chronic" in str(list(model._base_manager.values_list()))]
    assert holding == [PriorityStatus]

    client = client_as(OPERATOR)
    pages = (url_of(SupplyPoint(MPRN)), list_url(SupplyPoint), "/admin/", "/admin/search/?q=chronic")

    def everything():
        reports = [client.get(f"/admin/reports/{name}/").getvalue() for name in sorted(REPORTS)]
        return [words(client.get(page)) for page in pages], [text for text in reports if b"<html" not in text]

    with_status = everything()
    PriorityStatus.objects.all().delete()
    assert everything() == with_status
