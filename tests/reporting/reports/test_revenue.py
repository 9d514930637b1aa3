import html
import re
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.models import Line
from billing.services.queries import concessions
from common.roles import APPROVER, FINANCE, OPERATOR, TRANSPORTER
from tests import market
from tests.billing.queries.cast import in_hand
from tests.screens import downloaded, words

SCOTTISH = "7200000006"


@pytest.fixture
def books(staff):
    """Two networks, a ratchet that an amendment takes back, an agreed credit, and a draft."""
    market.register(shipper="BBB")
    market.register(SCOTTISH, exit_zone="SC1")
    market.meter("2025-10-20", 150_000)
    market.meter("2025-10-21", 130_000, SCOTTISH)
    market.bill("2025-10", "2025-11")
    market.meter("2025-10-20", 90_000)
    line, operator = Line.objects.get(code="SRA", site=SCOTTISH), staff(OPERATOR)
    query = in_hand(line, operator, as_of=market.LATER)
    credit = concessions.propose_credit(query, line, 501, operator, market.LATER, reason="Goodwill.")
    concessions.approve(credit, staff(APPROVER), market.LATER)
    market.bill("2025-12")
    market.bill("2026-01", draft=True)


def test_every_table_is_the_ledger_to_the_penny(books):
    lines = [{**row, "month": row["billing_month"]} for row in market.report("charges")]
    with CaptureQueriesContext(connection) as queries:
        rows = market.report("revenue")
    assert [query for query in queries if "billing_line" in query["sql"]] == []
    by_all = market.summed(rows, "month", "network", "code")
    assert by_all == market.summed(lines, "month", "network", "code")
    assert by_all["2025-12", "SC", "ADJ"] == -501
    assert by_all["2025-12", "EE", "SRA"] == -by_all["2025-11", "EE", "SRA"] < 0
    assert sum(int(row["lines"]) for row in rows) == len(lines)
    assert sum(Decimal(row["amended"]) for row in rows) == sum(
        Decimal(line["amount"]) for line in lines if line["invoice_type"] == "amendment"
    )
    for key in ("month", "network", "code"):
        assert market.summed(market.report("revenue", "--table", f"revenue-by-{key}"), key) == market.summed(lines, key)
    december = market.report("revenue", "--table", "revenue-by-month")[-1]
    assert december["credits"] == "-5.01"
    assert sum(Decimal(december[name]) for name in ("capacity", "ratchet", "credits")) == Decimal(december["amount"])

    for narrowing in (("--month", "2025-11"), ("--network", "SC"), ("--shipper", "AAA"), ("--code", "SRA")):
        narrowed = market.summed(market.report("revenue", *narrowing), "code")
        assert narrowed == market.summed(market.report("charges", *narrowing), "code") != {}
    assert market.report("revenue", "--from", "2025-11-20", "--to", "2025-11-21") == [
        row for row in rows if row["month"] == "2025-11"
    ]


def test_each_click_narrows_what_is_shown_and_the_last_reaches_the_lines(books, client_as):
    client = client_as(FINANCE)

    def link(url, text):
        return html.unescape(re.search(rf'class="p-link" href="([^"]+)">{text}<', client.get(url).text)[1])

    url = link(link(link("/admin/revenue/?first=2025-11-01&shipper=AAA", "SC"), "Dec 2025"), "ADJ")
    assert "December 2025, network SC, shipper AAA, ADJ Net revenue −£5.01" in words(client.get(url))
    assert [row["amount"] for row in downloaded(client.get(link(url, "1") + "&format=csv"))] == ["-5.01"]


def test_an_empty_period_says_so_once_and_a_transporter_is_refused(client_as):
    assert words(client_as(FINANCE).get("/admin/revenue/")).count("Nothing has been invoiced for this period.") == 1
    assert client_as(TRANSPORTER).get("/admin/revenue/").status_code == 403
