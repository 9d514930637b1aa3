"""The adviser on stored facts: the command, the bills that it foresees, and what a shipper may see."""

import csv
import io
import json

import pytest
from django.core.management import CommandError

from common.roles import AUDITOR, FINANCE, OPERATOR
from common.services import jobs
from reporting.models.rankings import Ranking
from reporting.models.stored import StoredReport
from reporting.services.adviser import shippers_rankings
from reporting.services.adviser.dm_sites import ADVICE_URL
from tests import market
from tests.api.client import Api, problem
from tests.market import MPRN
from tests.shared_markets import shared_market

OTHER, NEW, EVE = "7200000006", "7300000004", "2025-09-30"
SMALL = {"aq": 50_000, "soq": 400, "shq": 40, "effective_from": "2024-04-01"}


def advise(*arguments):
    return list(csv.DictReader(io.StringIO(market.command("advise", *arguments, "--format", "csv")[0])))


def pence(text):
    return int(text.replace(".", ""))


@shared_market
def metered():
    market.register(product_class=1, name="=Kiln <b>", **SMALL)
    market.register(OTHER, 1, **SMALL)
    market.register(NEW, **SMALL)
    market.meter("2024-11-15", 350)
    market.meter("2025-01-15", 300)
    market.meter("2025-01-15", 200, OTHER)


@pytest.fixture
def sites(metered, freeze):
    freeze(EVE)


@pytest.mark.slow
@pytest.mark.parametrize("regime", ["standard", "0619B"])
def test_the_curve_is_what_is_then_billed_to_the_penny(db, regime):
    market.use_regime(regime)
    market.register(effective_from="2024-10-01", soq=160_000)
    winter = {"01-10": 125_000, "01-28": 131_000, "03-03": 255_000, "05-20": 262_000}
    market.load("quantities", [{"mprn": MPRN, "gas_day": f"2025-{day}", "kwh": kwh} for day, kwh in winter.items()])
    market.revise("2025-09-01", 170_000, "R0", effective_from="2025-10-01")
    market.meter("2025-11-03", 180_000)
    curve = advise(MPRN, "--as-of", "2025-12-31", "--table", "curve")
    point = next(row for row in curve if int(row["soq"]) > 100_000)
    assert pence(point["breach_charges"]) > 0 < pence(point["ratchet_charges"])

    market.revise("2025-12-31", int(point["soq"]), effective_from="2026-01-01")
    market.load("quantities", [{"mprn": MPRN, "gas_day": f"2026-{day}", "kwh": kwh} for day, kwh in winter.items()])
    market.bill("2026-01", "2026-09", only="capacity")
    assert sum(pence(line["amount"]) for line in market.report("charges")) == pence(point["total"])


def test_the_command_gives_words_and_files(sites, tmp_path):
    out, err = market.command("advise", MPRN)
    assert "Booking 350 kWh from 1 Oct 2025 costs least." in out
    assert "Warning: This rests on little history: 2 days of 1 winter." in err
    assert [(row["choice"], row["soq"]) for row in advise("--mprn", MPRN)] == [
        ("Today’s", "400"),
        ("Cheapest", "350"),
        ("Ratchet-free", "350"),
    ]
    market.command("advise", MPRN, "--table", "winters", "--output", tmp_path / "winters.json")
    assert json.loads((tmp_path / "winters.json").read_text())[0]["peak_day"] == "2024-11-15"


def test_a_portfolio_is_ranked_by_saving_with_the_unadvised_last(sites):
    rows = advise("--shipper", "aaa")

    assert [(row["mprn"], row["cheapest_soq"]) for row in rows] == [(OTHER, "200"), (MPRN, "350"), (NEW, "")]
    assert rows[1]["saving"] == advise(MPRN)[1]["saving"]
    assert (rows[1]["name"], rows[2]["refusal"][:31]) == ("'=Kiln <b>", "There is nothing to advise from")
    assert "No Class 1 or 2 site" in market.command("advise", "--shipper", "BBB")[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["7999999999"], "There is no supply point 7999999999"),
        ([MPRN, "--from", EVE], "can take effect from 1 Oct 2025 to 30 Sep 2027"),
        ([MPRN, "--shq", "0"], "An SHQ must be from 1"),
        ([MPRN, "--table", "x"], "There is no table 'x'"),
        ([MPRN, "--shipper", "AAA"], "Give them, or an MPRN"),
        ([MPRN, "--shipper", "BBB", "--own-days"], "BBB does not hold"),
        (["--shipper", "ZZZ"], "There is no shipper 'ZZZ'"),
        (["--shq", "40"], "--shq is for one site"),
        (["--own-days"], "name the shipper"),
    ],
)
def test_a_wrong_question_is_refused_with_its_cause(sites, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        market.command("advise", *arguments)


def test_a_shipper_is_advised_only_from_its_own_days(sites):
    market.change("2025-01-01", shipper="BBB")
    path = f"supply-points/{MPRN}/capacity-advice/"
    advice = Api("BBB").json(path)

    assert (advice["cheapest"]["soq"], advice["ratchet_free"]["soq"], advice["winters"][0]["peak_kwh"]) == (300,) * 3
    assert "Days on which another shipper held the site are not used." in " ".join(advice["notes"])
    assert advise("--shipper", "BBB", "--own-days")[0]["saving"] == advice["saving"]
    assert advise(MPRN)[1]["soq"] == "350"
    assert Api("AAA").get(path).status_code == 404

    market.change("2026-02-01", shipper="AAA", soq=777)
    assert Api("BBB").json(path)["priced_to"] == "2026-01-31"
    assert problem(Api("BBB").get(path, effective_from="2026-02-05")) == (422, "not_held", "mprn")


def test_a_shipper_asks_for_a_ranking_and_pages_through_it(sites, monkeypatch):
    api = Api()
    ranking = api.post("capacity-rankings/").json()
    assert (ranking["state"], ranking["percent_done"]) == ("waiting", 0)
    assert problem(api.get(ranking["sites"]))[0] == problem(api.post("capacity-rankings/"))[0] == 409

    jobs.work_through(Ranking.objects.get().job)
    assert api.json(ranking["url"])["percent_done"] == 100
    rows = api.all(ranking["sites"], limit=1)
    assert [(row["mprn"], row["cheapest_soq"]) for row in rows] == [(OTHER, 200), (MPRN, 350), (NEW, None)]

    monkeypatch.setattr(shippers_rankings, "KEPT", 1)
    assert api.post("capacity-rankings/", {"effective_from": "2026-01-01"}).status_code == 202
    assert api.get(ranking["url"]).status_code == 404


def test_the_pages_keep_a_name_as_text_and_offer_a_request_only_to_an_operator(sites, client_as):
    url = ADVICE_URL.format(mprn=MPRN)
    page = client_as(OPERATOR).get(url).content.decode()

    assert "=Kiln &lt;b&gt;" in page
    assert f"?mprn={MPRN}&amp;soq=350&amp;effective_from=2025-10-01" in page
    assert "Request 350" not in client_as(FINANCE).get(url).content.decode()
    assert "There is nothing to advise from" in client_as(FINANCE).get(ADVICE_URL.format(mprn=NEW)).content.decode()
    assert client_as(FINANCE).get(f"{url}&format=xlsx").getvalue()[:2] == b"PK"
    client_as(AUDITOR).post("/admin/adviser/", {"start": "job"})
    assert not StoredReport.objects.exists()
