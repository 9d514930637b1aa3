"""Reconciliation's lines on the screens, in downloads and the API, and under query."""

import pytest
from django.urls import reverse

from billing.models import Line
from billing.models.queries import Query
from billing.models.reconciliations import Reconciliation
from billing.services.queries import concessions, corrections
from billing.services.queries.correctable_facts import GROUNDS
from billing.services.queries.corrections import Edit
from common.backoffice import APPROVER, FINANCE, OPERATOR, url_of
from common.effects import BILLED
from register.models import SupplyPoint
from settlement.models import DailyQuantity
from tests import market
from tests.api.client import Api
from tests.billing.queries.cast import in_hand
from tests.billing.reconciliation.winter import amend, build, lines, read, verified
from tests.market import LATER, MPRN
from tests.screens import downloaded, list_url, listed, words
from tests.settlement.ldz import DECEMBER, HOUSE


@pytest.fixture
def run(db, freeze):
    build(DECEMBER)
    read(HOUSE, {"2025-12-01": 0, "2025-12-11": 1_420})
    market.meter("2025-12-20", 7_838)
    freeze(LATER)
    return market.bill("2025-12")[-1]


def test_the_screens_show_each_reconciliation_and_the_balance_and_finance_sees_no_draft(run, client_as):
    operator, finance = client_as(OPERATOR), client_as(FINANCE)
    one, ugr = Reconciliation.objects.get(site=HOUSE), Line.objects.get(code="UGR", invoice__shipper="AAA")

    assert "Class 4 read Reconciled -1,000 kWh Energy, GRE −£30.00" in words(operator.get(url_of(one)))
    assert "EA −£10.00 -500 kWh – £10.00 500 kWh Balances" in words(finance.get(reverse("admin:reconciliation")))
    assert "1 Dec 2025 -100 75.8000% 75.8 3.0000" in words(operator.get(url_of(ugr)))
    assert "Class 4 read AAA December 2025" in words(operator.get(url_of(SupplyPoint(pk=HOUSE))))
    assert "Class 4 read AAA" in words(operator.get(url_of(Line.objects.get(code="ZRE", site=HOUSE))))
    assert listed(operator, Reconciliation, form="periodic", ldz="EA", month="2025-12", q=HOUSE) == [one]
    assert downloaded(operator.get(list_url(Reconciliation, "export"))) == market.report("reconciliations")
    rows = downloaded(finance.get(url_of(ugr.invoice, "csv")))
    assert [(row["mprn"], row["amount"]) for row in rows if row["code"] == "UGR"] == [("", "7.58")]
    for url in (
        url_of(ugr.invoice, "pdf"),
        url_of(ugr.invoice, "xlsx"),
        url_of(ugr.invoice),
        url_of(run),
        list_url(Line),
    ):
        assert operator.get(url).status_code == 200

    read(HOUSE, {"2025-12-11": 1_520})
    draft = amend("2026-01", draft=True)
    assert operator.get(url_of(draft)).status_code == 200
    assert [len(listed(client, Reconciliation)) for client in (operator, finance)] == [3, 2]
    assert [row["kwh"] for row in market.report("reconciliations", "--drafts")] == ["100"]
    assert [row["kwh"] for row in Api().all("reconciliations/", mprn=HOUSE, gas_month="2025-12")] == [-1_000]


def test_a_ugr_line_can_be_read_queried_and_credited_and_is_not_refunded_twice(run, staff, client_as):
    api = Api("BBB")
    (line,) = api.all("lines/", code="UGR")
    assert (line["mprn"], line["kwh"], line["amount"], line["event"]) == (None, 121, "2.42", "uig:EA:2025-12")
    assert line["working"]["table"]["rows"][0] == ["2025-12-01", -100, "24.2000%", "24.2", "3.0000"]
    assert api.post("queries/", {"line": line["id"], "reason": "Our share is too high."}).status_code == 201

    query = Query.objects.get()
    assert client_as(OPERATOR).get(url_of(query)).status_code == 200
    working = in_hand(Line.objects.get(code="UGR", invoice__shipper="AAA"), staff(OPERATOR))
    credit = concessions.propose_credit(working, working.line, 500, staff(OPERATOR), LATER, reason="Goodwill.")
    concessions.approve(credit, staff(APPROVER), LATER)
    assert lines(amend("2026-01"), "ADJ") == [("AAA", None, None, -500)]

    read(HOUSE, {"2025-12-11": 1_720})
    again = amend("2026-02")
    assert lines(again, "UGR")[0] == ("AAA", None, -227, -682)
    assert lines(again, "ADJ") == [("AAA", None, None, 500)]
    verified()


def test_a_correction_under_query_shows_its_reconciliation_first_and_the_line_names_the_query(run, staff):
    operator = staff(OPERATOR)
    query = in_hand(Line.objects.get(code="GRE", site=MPRN), operator)
    edit = Edit(GROUNDS["quantities"].rows, {"kwh": 7_438}, DailyQuantity.objects.get(gas_day="2025-12-20"))
    effect = corrections.try_out(query, edit, operator, LATER)
    corrections.apply(query, edit, operator, LATER, reason="Misread.", shown=effect.digest)
    named = Line.objects.filter(invoice__run=amend("2026-01"), reference=query.reference)

    assert named.get(code="GRE").amount_pence == -1_600
    assert sum(line.amount_pence for line in named) == effect.total_pence(BILLED)
