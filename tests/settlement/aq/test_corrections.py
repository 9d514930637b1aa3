from datetime import date

import pytest

from common.backoffice import AUDITOR, FINANCE, OPERATOR, TRANSPORTER, url_of
from common.errors import Refusal
from common.models import Job
from common.services import jobs
from register.models import Notice, SupplyPoint
from register.models.access import NetworkAccess
from settlement.models.aqs import AqCorrection, AqResult, AqRun
from settlement.services.aq import corrections
from tests import market
from tests.api.client import Api, problem
from tests.market import MPRN
from tests.screens import list_url, listed, submit, words
from tests.settlement.aq import year
from tests.settlement.aq.year import HOUSE, new_aqs, on, results, run

pytestmark = pytest.mark.django_db
TODAY = date(2025, 11, 20)
ASKED = {"aq": 91_250, "ground": "change-of-plant", "evidence": "A heated pool <b>was</b> built."}


def ask(**changes):
    return corrections.request(MPRN, **ASKED | {"as_of": TODAY} | changes)


def refusal(act, *arguments, **options):
    with pytest.raises(Refusal) as caught:
        act(*arguments, **options)
    return caught.value.code


def test_a_correction_changes_what_is_charged_from_the_next_first_and_older_reads_do_not_undo_it(staff):
    year.house()
    run(as_of=TODAY)
    correction = ask(user=staff(OPERATOR))

    corrections.accept(correction, as_of=TODAY, user=staff(TRANSPORTER))
    year.read("2025-11-25", 42_000)
    run(as_of="2025-12-01")

    assert (correction.state, correction.decided_on, correction.decided_by) == ("accepted", TODAY, staff(TRANSPORTER))
    assert new_aqs() == [("2025-12-01", 91_250)]
    assert results() == [("corrected", ""), ("rolled-over", "CORRECTED")]
    assert (on("2025-12-01").fixed_aq, on("2026-04-01").fixed_aq) == (91_250, 91_250)
    market.bill("2025-11", "2025-12", only="capacity")
    assert [row["kwh"] for row in market.report("charges", "--code", "ZCA")] == ["300", "500"]
    assert "AQ 36,500 to 91,250 kWh" in Notice.objects.get(kind="aq-correction").body
    assert refusal(corrections.reject, correction, note="No", as_of=TODAY) == "illegal_step"


def test_a_request_is_validated():
    year.site(**HOUSE)
    faults = [{"ground": "wrong-data"}, {"aq": 38_324}, {"aq": 0}, {"evidence": " "}, {"shipper": "BBB"}]
    codes = ["not_exceptional", "not_significant", "invalid", "required", "not_registered"]
    assert [refusal(ask, **fault) for fault in faults] == codes

    correction = ask(aq=38_325)
    assert refusal(ask) == "duplicate"
    assert refusal(corrections.accept, correction, as_of=TODAY) == "missing_load_factor"
    market.change("2025-12-01", shipper="BBB")
    assert refusal(corrections.accept, correction, as_of=TODAY) == "not_registered"
    assert refusal(corrections.reject, correction, note="", as_of=TODAY) == "required"
    corrections.reject(correction, note="The site is leaving.", as_of=TODAY)
    assert (Notice.objects.get(kind="aq-correction").body, on("2025-12-01").aq) == ("The site is leaving.", 36_500)


def test_a_shipper_asks_and_reads_through_the_api_but_not_another_shippers_gas(freeze):
    year.house()
    market.change("2025-12-15", shipper="BBB")
    run()
    year.read("2025-12-15", 43_450)
    run("2025-12")
    run("2026-01")
    freeze("2026-02-10")
    former, api = Api("AAA"), Api("BBB")

    assert [(row["new_aq"], row["kwh"], row["weighted_days"]) for row in former.all("aqs/")] == [
        (40_000, 40_000, "365")
    ]
    assert [(row["old_aq"], row["new_aq"], row["kwh"], row["reason"]) for row in api.all("aqs/")] == [
        (40_000, 40_150, None, None)
    ]
    assert [(row["month"], row["code"]) for row in api.all("aq-rollovers/")] == [("2026-01", "NO_NEW_READ")]
    assert api.all("aq-rollovers/", month="2025-12") == former.all("aq-rollovers/") == []
    assert problem(api.get("aq-rollovers/", month="soon")) == (400, "invalid", "month")
    body = {"mprn": MPRN, **ASKED}
    assert problem(api.post("aq-corrections/", body | {"ground": "wrong-data"})) == (422, "not_exceptional", "ground")
    first = api.post("aq-corrections/", body).json()
    assert api.post(f"{first['url']}withdraw/").json()["status"] == "withdrawn"
    second = api.post("aq-corrections/", body).json()
    corrections.accept(AqCorrection.objects.get(pk=second["id"]), as_of=date(2026, 2, 11))
    assert (second["effective_from"], api.json(second["url"])["effective_from"]) == (None, "2026-03-01")


def test_an_operator_runs_a_month_and_a_transporter_decides_its_own_networks_request(client_as, freeze):
    year.house(80_300)
    freeze("2025-12-01")
    operator, transporter = client_as(OPERATOR), client_as(TRANSPORTER)
    assert "is not a month" in words(submit(operator, list_url(AqRun, "calculate"), month="soon"))
    submit(operator, list_url(AqRun, "calculate"))
    jobs.work_through(Job.objects.get(kind="aq"))

    assert "New AQs 1 In a new EUC band 1" in words(operator.get(url_of(listed(operator, AqRun)[0])))
    (result,) = listed(operator, AqResult, month="2025-11", outcome="calculated")
    assert "AQ = 80,300 × 365 ÷ 365 = 80,300 kWh" in words(operator.get(url_of(result)))
    site = words(client_as(FINANCE).get(url_of(SupplyPoint(MPRN))))
    assert "+120% 01BND → 02BND Reads of 15 Nov 2024 and 15 Nov 2025: 80,300 kWh" in site

    assert "by 5% or more" in words(
        submit(operator, list_url(AqCorrection, "ask"), mprn=MPRN, **ASKED | {"aq": 80_301})
    )
    page = words(submit(operator, list_url(AqCorrection, "ask"), mprn=MPRN, **ASKED))
    assert "<b>was</b> built" in page
    assert "If it is accepted today AQ 91,250 kWh Before: 80,300 kWh SOQ 500 kWh" in page
    accept = url_of(AqCorrection.objects.get(), "accept")
    assert (transporter.post(accept).status_code, client_as(AUDITOR).post(accept).status_code) == (404, 403)
    NetworkAccess.objects.create(user=transporter.user, network_id="EE")
    assert "80,300 to 91,250 kWh" in words(transporter.get("/admin/"))
    assert "The AQ is 91,250 kWh from 1 Jan 2026." in words(submit(transporter, accept))
    assert [one.state for one in listed(transporter, AqCorrection)] == ["accepted"]
    assert "Corrected on request" in words(operator.get(url_of(AqResult.objects.get(outcome="corrected"))))
