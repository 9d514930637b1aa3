import pytest

from common.roles import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from reporting.services.reports import REPORTS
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
