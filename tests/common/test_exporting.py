"""The page on which a list's export is given its columns and its format."""

import json
from urllib.parse import urlencode

import pytest

from billing.models import Invoice, Line, Payment
from common.roles import AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from ratchets.models import CapacityRevision
from settlement.models import DailyQuantity
from tests import market
from tests.market import MPRN
from tests.screens import downloaded, inputs, list_url, words

URL = "export_options"


@pytest.fixture
def operator(client_as):
    market.register()
    market.meter("2025-12-19", 90_000)
    market.meter("2026-01-02", 5)
    return client_as(OPERATOR)


def test_the_list_leads_to_a_page_that_says_what_will_be_exported(operator):
    filters = {"month": "2026-01", "q": MPRN[:4]}
    listing = operator.get(list_url(DailyQuantity), filters).content.decode()
    assert f'href="{list_url(DailyQuantity, URL)}?{urlencode(filters).replace("&", "&amp;")}"' in listing
    page = operator.get(list_url(DailyQuantity, URL), filters | {"p": 7})
    assert "The list as it is filtered: 1 row. Search: 7100 Month: January 2026" in words(page)
    assert inputs(page).items() >= filters.items()
    assert "The whole list: 2 rows." in words(operator.get(list_url(DailyQuantity, URL)))


def test_the_chosen_columns_of_the_filtered_list_are_streamed_in_the_chosen_format(operator):
    query = {"month": "2026-01", "columns": ["gas_day", "kwh"], "format": "json"}
    response = operator.get(list_url(DailyQuantity, URL), query)
    assert (response.streaming, response["Content-Disposition"]) == (True, 'attachment; filename="quantities.json"')
    assert json.loads(response.getvalue()) == [{"gas_day": "2026-01-02", "kwh": 5}]


def test_with_every_column_it_is_the_direct_download(operator):
    market.bill("2025-12")
    for model in (DailyQuantity, Invoice, Line):
        columns = operator.get(list_url(model, URL)).context["form"].initial["columns"]
        chosen = downloaded(operator.get(list_url(model, URL), {"columns": columns, "format": "csv"}))
        assert chosen == downloaded(operator.get(list_url(model, "export"))) != []


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ({"format": "csv"}, "Tick at least one column."),
        ({"format": "csv", "columns": "basis"}, "There is no column basis."),
        ({"format": "pdf", "columns": "kwh"}, "There is no format pdf."),
        ({"format": "csv", "columns": "kwh", "month": "x"}, "nothing was exported"),
    ],
)
def test_a_wrong_choice_is_explained(operator, query, said):
    assert said in words(operator.get(list_url(DailyQuantity, URL), query, follow=True))


def test_a_role_exports_only_what_it_may_see(operator, client_as):
    market.revise("2025-11-03", 120_000)
    query = {"columns": "reference", "format": "csv"}
    assert downloaded(client_as(AUDITOR).get(list_url(CapacityRevision, URL), query)) == [{"reference": "R1"}]
    assert downloaded(client_as(TRANSPORTER).get(list_url(CapacityRevision, URL), query)) == []
    assert operator.get(list_url(Payment, URL), query).status_code == 403
    assert client_as(FINANCE).get(list_url(DailyQuantity, URL)).status_code == 403
