"""What a shipper does, from end to end, with the figures of the published example."""

import json
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models.queries import Query
from billing.services.queries import concessions, queries
from billing.services.queries.messages import Actor
from common.roles import APPROVER, OPERATOR
from ratchets.models import CapacityRevision
from ratchets.services.revisions import quotations, revisions
from register.models import SupplyPointChange
from tests.api.client import Api, freeze, problem
from tests.market import MPRN, bill, command, load, meter, register, use_regime

TODAY = date(2018, 2, 12)


@pytest.fixture
def api(db):
    use_regime("0619", "2017-04-01")
    register(effective_from="2017-04-01")
    meter("2017-12-20", 150_000)
    freeze(TODAY)
    return Api()


def test_a_ratchet_is_shown_from_the_next_day_with_its_expected_charge(api):
    freeze("2017-12-20")
    assert api.all("ratchets/") == []
    freeze("2017-12-21")
    (ratchet,) = api.all("ratchets/", status="provisional")

    assert (ratchet["expected_charge"], ratchet["closes_out_on"], ratchet["period"]["days"]) == (
        "3003.80",
        "2017-12-25",
        92,
    )
    charges = {charge["code"]: charge["amount"] for charge in ratchet["charges"]}
    assert charges == {"SRA": "2553.00", "ZRA": "211.60", "ERA": "239.20"}
    site = api.json(f"supply-points/{MPRN}/")
    assert (site["soq"], site["charged_soq"], site["cap"]) == (150_000, 100_000, 200_000)
    assert [(span["from"], span["to"], span["soq"], span["charged_soq"]) for span in site["soq_history"]] == [
        ("2017-04-01", "2017-12-20", 100_000, 100_000),
        ("2017-12-21", "2017-12-31", 150_000, 100_000),
        ("2018-01-01", None, 150_000, 150_000),
    ]


def test_the_calculator_and_the_tariffs_agree_with_the_command(api):
    asked = {"zone": "EA1", "date": "2017-12-20", "aq": 20_000_000, "soq": 100_000, "offtake": 150_000, "days": 93}
    printed = command("price", "--format", "json", *(f"--{name}={value}" for name, value in asked.items()))[0]
    answer = api.json("price/", asked)

    assert answer == json.loads(printed) and answer["ratchet"]["total"] == "3036.45"
    (tariff,) = api.all("tariffs/", on="2017-12-20", network="ee", code="CCA", band="large")
    assert (tariff["pence"], tariff["exponent"]) == ("0.0689", "-0.21")
    assert [(one["regime"], one["premium_uplift"]) for one in api.all("rule-sets/")][1] == ("0619", "0.1")


def test_a_class_4_site_shows_the_soq_that_it_is_billed_on(api):
    load(
        "load-factors", [{"gas_year": year, "ldz": "EA", "euc": "01BND", "load_factor": "0.5"} for year in (2024, 2025)]
    )
    register("7200000006", 4, aq=36_500, soq=None, shq=None, euc="01BND", sector="D")
    bill("2025-12")
    freeze("2026-01-12")
    (site,) = api.all("supply-points/", product_class=4)

    assert (site["soq"], site["cap"]) == (200, None)
    assert [line["kwh"] for line in api.all("lines/", mprn=site["mprn"], code="ZCA")] == [200]


@pytest.mark.slow
def test_a_referral_goes_from_preview_to_an_accepted_quotation(api, staff):
    asked = {"mprn": MPRN, "soq": 300_000}
    preview = Api(scope="read-only").json("capacity-revisions/preview/", asked)
    assert (preview["referred"], preview["cap"], preview["waiting"]["day_12"]) == (True, 200_000, "2018-02-28")
    assert api.all("capacity-revisions/") == []

    url = api.post("capacity-revisions/", asked)["Location"]
    assert problem(api.post("capacity-revisions/", asked)) == (409, "referral_open", "mprn")
    assert problem(api.post(f"{url}accept/"))[:2] == (409, "illegal_step")
    freeze("2018-02-28")
    waiting = api.json(url)
    assert (waiting["state"], waiting["window"]["is_open"], waiting["actions"]) == ("referred", True, ["withdraw"])
    assert waiting["premium"]["days_charged"] == 12
    assert waiting["premium"]["amount"] == waiting["premium"]["charges"][0]["amount"]
    assert waiting["premium"]["amount"] == preview["waiting"]["to_day_12"]["amount"]

    revision, by = CapacityRevision.objects.get(), {"by": staff(OPERATOR), "as_of": date(2018, 2, 28)}
    revisions.assess(revision, "site-works", **by)
    quotations.issue(revision, scope="A new main", price_pence=1_234_550, lead_time_days=30, **by)
    assert problem(api.post(f"{url}accept/", {"version": waiting["version"]}))[:2] == (409, "stale")
    quoted = api.json(url)
    assert (quoted["quotation"]["price"], quoted["actions"]) == ("12345.50", ["accept", "decline"])
    accepted = api.post(f"{url}accept/", {"version": quoted["version"]}).json()

    assert (accepted["quotation"]["works_due"], accepted["waiting_for"]["what"]) == ("2018-03-30", "Site works")
    assert [step["kind"] for step in accepted["steps"]] == ["requested", "site-works", "quoted", "accepted"]
    assert revision.steps.last().actor == api.token.actor.username
    assert api.post(f"{url}withdraw/").json()["state"] == "withdrawn"


def test_a_change_of_class_needs_notice_and_has_the_token_as_its_author(api):
    path, asked = f"supply-points/{MPRN}/class-changes/", {"product_class": 3, "effective_from": "2018-02-17"}
    assert problem(api.post(path, {**asked, "effective_from": "2018-02-16"})) == (422, "short_notice", "effective_from")
    assert api.post(f"{path}?dry_run=true", asked).status_code == 200
    assert SupplyPointChange.objects.count() == 1

    assert api.post(path, asked).status_code == 201
    assert [one["product_class"] for one in api.json(f"supply-points/{MPRN}/")["registrations"]] == [2, 3]
    assert SupplyPointChange.objects.latest("pk").load.user == api.token.actor


@pytest.mark.slow
def test_a_query_is_raised_answered_disputed_and_waived_and_no_note_is_shown(api, staff):
    bill("2017-12", "2018-01", as_of=TODAY)
    (ratchet,) = api.all("ratchets/")
    (line,) = api.all("lines/", code="SRA")
    assert (line["amount"], line["rate"], line["from"], line["to"]) == ("2553.00", "0.0679", "2017-10-01", "2017-12-31")
    assert problem(api.post("queries/", {"line": line["id"], "reason": "x", "amount": 1.5})) == (
        400,
        "invalid",
        "amount",
    )
    url = api.post("queries/", {"ratchet": ratchet["id"], "reason": "A fire.", "amount": "100.5"})["Location"]
    assert api.json(f"invoices/{line['invoice']}/")["withheld"] == "120.60"

    query, operator = Query.objects.get(), Actor.of_user(staff(OPERATOR))
    note = queries.note(query, operator, TODAY, "Hush.", files=[SimpleUploadedFile("hush.txt", b"Hush.")])
    for step in ("investigate", "ask"):
        queries.take_step(query, step, operator, TODAY, "Send the report.")
    files = [SimpleUploadedFile("report.txt", b"It burned."), SimpleUploadedFile("more.csv", b"a,b\n")]
    thread = api.post(f"{url}attachments/", form={"files": files}).json()
    assert (thread["state"], thread["actions"]) == ("investigating", ["reply", "withdraw"])
    assert api.get(thread["messages"][-1]["attachments"][0]["url"]).getvalue() == b"It burned."
    assert problem(api.get(f"{url}attachments/{note.attachments.get().pk}/"))[0] == 404
    program = api.post(f"{url}attachments/", form={"files": SimpleUploadedFile("a.exe", b"MZ")})
    assert problem(program) == (422, "file_type", "files")

    assert problem(api.post(f"{url}escalate/", {"text": "No."}))[:2] == (409, "illegal_step")
    queries.take_step(query, "reject", operator, TODAY, "There was no fire.")
    assert api.post(f"{url}escalate/", {"text": "There was."}).json()["state"] == "disputed"
    concessions.approve(
        concessions.propose_waiver(query, operator.user, TODAY, reason="A fire"), staff(APPROVER), TODAY
    )

    waived = api.json(f"ratchets/{ratchet['id']}/")
    assert (waived["expected_charge"], waived["waiver"]) == ("0.00", {"query": "Q-000001", "waived_on": "2018-02-12"})
    assert waived["charges"] == ratchet["charges"]
    assert "hush" not in json.dumps([api.json(url), api.all("notices/")]).lower()
    bill("2018-02", as_of=date(2018, 3, 12))
    assert [(one["amount"], one["queries"]) for one in api.all("lines/", code="SRA")][1] == ("-2553.00", ["Q-000001"])
