"""What each shipper sees of the site that left AAA for BBB on 15 December."""

import json
import re
from decimal import Decimal

import pytest

from billing.models import Line
from tests import market
from tests.api.client import Api, freeze, problem
from tests.api.examples.revisions import quoted
from tests.api.test_routes import leaks
from tests.api.walk import OURS, SWITCHED, TODAY

SITE = f"supply-points/{SWITCHED}/"


@pytest.mark.slow
def test_each_sees_only_its_own_days(world):
    former, present = Api().json(SITE), Api("BBB").json(SITE)
    shown = ("held", "held_from", "held_to", "as_at", "name", "soq")

    assert [former[name] for name in shown] == [False, "2025-04-01", "2025-12-14", "2025-12-14", "Old name", 130_000]
    assert [present[name] for name in shown] == [True, "2025-12-15", None, "2026-02-10", "New name", 171_717]
    assert (former["soq_history"][-1]["to"], present["soq_history"][0]["from"]) == ("2025-12-14", "2025-12-15")
    assert [row["gas_day"][5:] for row in Api().all(f"{SITE}quantities/")] == ["11-05", "12-10", "12-14"]
    assert [row["gas_day"][5:] for row in Api("BBB").all("quantities/", mprn=SWITCHED)] == ["12-15", "12-20"]
    assert [[site["mprn"] for site in Api().all("supply-points/", held=held)] for held in ("true", "false")] == [
        [OURS],
        [SWITCHED],
    ]


def test_nothing_that_happens_after_a_site_has_left_changes_what_its_former_shipper_sees(world):
    api = Api()
    paths = [SITE, "supply-points/", "quantities/", "ratchets/", "capacity-revisions/", "lines/", "notices/"]
    before = [api.json(path) for path in paths]
    market.meter("2026-01-10", 199_000, SWITCHED)
    market.revise("2026-01-15", 350_000, "REF-B2", SWITCHED)
    market.change("2026-02-01", SWITCHED, status="shipperless", name="Closed")

    assert [api.json(path) for path in paths] == before
    assert Api("BBB").json(SITE)["held_to"] == "2026-01-31"


def test_an_incoming_shipper_sees_nothing_until_its_first_day(world):
    freeze("2025-12-14")
    assert problem(Api("BBB").get(SITE))[0] == 404
    beyond = {"mprn": SWITCHED, "soq": 140_000}
    assert problem(Api().post("capacity-revisions/", beyond)) == (404, "not_found", "effective_from")
    assert problem(Api().get("capacity-revisions/preview/", beyond)) == (404, "not_found", "effective_from")
    freeze("2025-12-15")
    assert Api("BBB").json(SITE)["held"]


def test_a_working_gives_the_cost_of_the_others_days_and_not_their_levels(world):
    stored = Line.objects.get(site=SWITCHED, invoice__shipper="BBB", code="SRA")
    line = Api("BBB").json(f"lines/{stored.pk}/")
    (ratchet,) = Api("BBB").all("ratchets/", mprn=SWITCHED)
    working = line["working"]

    assert working == ratchet["charges"][0]["working"]
    assert "the ratchet of 10 Dec 2025" in json.dumps(stored.working) and "10 Dec" not in json.dumps(working)
    assert working["steps"][-1] == stored.working["steps"][-1]


def test_several_of_the_others_slices_become_one_step_that_still_adds_up(world):
    market.load("quantities", [{"mprn": SWITCHED, "gas_day": day, "kwh": 1} for day in ("2025-12-10", "2025-11-05")])
    market.change("2025-12-15", SWITCHED, shipper="BBB", soq=140_000)
    market.bill("2026-02", as_of=market.LATER)
    (ratchet,) = Api("BBB").all("ratchets/", mprn=SWITCHED)
    charge = ratchet["charges"][0]
    theirs, own, _, _ = charge["working"]["steps"]

    assert [(piece["from"], piece["to"], piece["paid"]) for piece in charge["working"]["slices"]] == [
        ("2025-10-01", "2025-12-14", None),
        ("2025-12-15", "2025-12-28", 140_000),
    ]
    assert theirs.startswith("1 Oct 2025 to 14 Dec 2025: 75 days outside your registration = ")
    pence = sum(Decimal(re.search(r"= ([\d,.]+)p$", step)[1].replace(",", "")) for step in (theirs, own))
    assert round(pence) == Decimal(charge["amount"]) * 100
    assert {rate["soq"] for rate in charge["working"]["rates"]} == {140_000, 151_515}
    amendments = [line for line in Api("BBB").all("lines/") if line["amends"]]
    assert amendments and leaks(json.dumps([ratchet, amendments]), "AAA") == []
    assert "_pence" not in json.dumps(amendments)


def test_a_period_that_the_successors_booking_ends_does_not_say_so(world):
    ratchet = Api().all("ratchets/", mprn=SWITCHED)[-1]
    assert (ratchet["period"]["to"], ratchet["period"]["starts_because"]) == ("2025-12-28", "The gas year starts.")
    assert "outside your registration" in ratchet["period"]["ends_because"]


def test_an_open_referral_passes_with_the_site_and_each_sees_its_own_premium(world):
    path = quoted(SWITCHED)
    before = Api().json(path)
    accepted = Api("BBB").post(f"{path}accept/", {"note": "REF-B goes ahead."}).json()

    assert Api().json(path) == before
    assert (before["state"], before["quotation"], before["window"], before["actions"]) == ("passed-on", None, None, [])
    assert before["premium"]["days_charged"] == 1  # Friday 12 December.
    assert (accepted["quotation"]["status"], accepted["premium"]["days"][0]["from"]) == ("accepted", "2025-12-15")
    assert [one["reference"] for one in Api().all("capacity-revisions/", state="passed-on")] == ["R/1"]
    assert [one["reference"] for one in Api("BBB").all("capacity-revisions/")] == ["REF-B1", "R/1"]


def test_a_ratchet_that_a_correction_gives_to_another_shipper_goes_with_it(world):
    market.meter("2025-12-20", 1, OURS)
    (withdrawn,) = Api().all("ratchets/", status="withdrawn")
    assert (withdrawn["expected_charge"], withdrawn["charges"]) == ("0.00", [])
    market.change("2025-12-01", OURS, shipper="BBB")
    assert [Api(code).get(f"ratchets/{withdrawn['id']}/").status_code for code in ("AAA", "BBB")] == [404, 404]


def test_a_draft_is_never_shown(world):
    api = Api()
    before = api.all("invoices/"), api.all("lines/")
    market.bill("2026-02", as_of=TODAY.replace(month=3), draft=True)
    draft = Line.objects.filter(invoice__number=None, invoice__shipper="AAA").first()

    assert (api.all("invoices/"), api.all("lines/")) == before
    assert problem(api.get(f"lines/{draft.pk}/"))[0] == 404
    assert problem(api.post("queries/", {"line": draft.pk, "reason": "Why?"})) == (404, "not_found", "line")
