import pytest
from django.db import connection

from common.roles import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from reporting.services.reports.reports import REPORTS
from tests import market
from tests.screens import downloaded, words


def test_a_download_is_what_the_command_writes(client_as):
    market.register()
    market.bill("2025-11", "2025-12")
    response = client_as(APPROVER).get("/admin/reports/charges/", {"month": "2025-12", "code": "ZCA", "shipper": ""})
    (row,) = downloaded(response)
    assert [row] == market.report("charges", "--month", "2025-12", "--code", "ZCA")
    assert response["Content-Disposition"] == 'attachment; filename="charges-2025-12.csv"'


def test_the_auditor_is_offered_every_report_and_each_downloads(client_as):
    auditor = client_as(AUDITOR)
    assert [form.report.name for form in auditor.get("/admin/reports/").context["forms"]] == sorted(REPORTS)
    for name in REPORTS:
        assert auditor.get(f"/admin/reports/{name}/", {"format": "xlsx"}).getvalue().startswith(b"PK"), name


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"mprn": "1"}, "There is no supply point '1'"),
        ({"month": "May"}, "not a month"),
        ({"format": "x"}, "no format"),
    ],
)
def test_a_bad_filter_is_refused_by_name(client_as, query, cause):
    assert cause in words(client_as(OPERATOR).get("/admin/reports/ratchets/", query))


def test_a_report_is_only_for_its_roles(client_as):
    assert "pawl report aged-debt" in words(client_as(FINANCE).get("/admin/reports/"))
    assert "pawl report aged-debt" not in words(client_as(OPERATOR).get("/admin/reports/"))
    assert client_as(OPERATOR).get("/admin/reports/aged-debt/").status_code == 403
    assert client_as(TRANSPORTER).get("/admin/reports/ratchets/").status_code == 403


@pytest.mark.parametrize("name", ["invoices", "charges", "ratchets"])
def test_a_page_that_shows_only_the_first_rows_leaves_no_cursor_open(client_as, monkeypatch, name):
    if connection.vendor != "postgresql":
        pytest.skip("Only PostgreSQL keeps cursors on the server.")
    market.register()
    for day in range(1, 4):
        market.meter(f"2025-10-0{day}", 100_000 + day)
    market.bill("2025-10", "2025-12")
    monkeypatch.setattr("reporting.admin.reports.rendering.ROWS_ON_A_PAGE", 1)
    page = client_as(OPERATOR).get(f"/admin/reports/{name}/view/")
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_cursors")
        assert (page.status_code, page.streaming, cursor.fetchone()) == (200, False, (0,))
