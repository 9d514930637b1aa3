from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from common.backoffice import url_of
from common.backoffice.plots import bar_chart
from common.calendar import UK
from common.errors import Refusal
from common.periods import DAY
from common.roles import AUDITOR, FINANCE, OPERATOR
from common.services import jobs, schedule
from reporting.models.stored import StoredPiece, StoredReport
from reporting.services.reports import stored
from reporting.services.reports.reports import REPORTS
from reporting.services.reports.results import Figure, Plot, Result, Show, Table
from tests import market
from tests.screens import downloaded, words


def test_a_page_shows_pounds_and_links_and_downloads_what_the_command_writes(client_as):
    market.register()
    market.bill("2025-11", "2025-12")
    client, query = client_as(OPERATOR), {"month": "2025-12", "code": "ZCA"}
    (row,) = market.report("charges", "--month", "2025-12", "--code", "ZCA")
    page = client.get("/admin/reports/charges/view/", query)
    assert f"£{Decimal(row['amount']):,}" in words(page)
    assert "1 Dec 2025" in words(page)
    assert f'/change/">{row["mprn"]}</a>' in page.text
    assert f'/change/">{row["invoice"]}</a>' in page.text
    assert downloaded(client.get("/admin/reports/charges/view/", {**query, "format": "csv"})) == [row]


def test_every_report_of_an_empty_market_has_a_page(client_as):
    auditor = client_as(AUDITOR)
    for name in REPORTS:
        page = auditor.get(f"/admin/reports/{name}/view/")
        assert page.context["result"].empty in words(page), name


def test_any_report_runs_as_a_job_for_its_own_readers(client_as):
    market.register()
    market.bill("2025-11", "2025-12")
    finance = client_as(FINANCE)
    url = finance.post("/admin/reports/statement/view/", {"start": "job"}).url
    assert "will appear here" in words(finance.get(url))
    jobs.work_through(StoredReport.objects.get().job)
    assert downloaded(finance.get(url, {"format": "csv"})) == market.report("statement") != []
    assert client_as(OPERATOR).get(url).status_code == 404


def test_finance_sees_no_draft_in_a_page_a_file_or_a_stored_report(client_as):
    finance, operator, query = client_as(FINANCE), client_as(OPERATOR), "?drafts=on&month=2025-12"
    assert "Drafts" not in words(finance.get("/admin/reports/"))
    for path in ("charges/", "charges/view/", "invoices/"):
        assert [one.get(f"/admin/reports/{path}{query}").status_code for one in (finance, operator)] == [403, 200]
    url = operator.post(f"/admin/reports/charges/view/{query}", {"start": "job"}).url
    assert "Every line billed, December 2025, drafts" in words(operator.get(url))
    assert finance.get(url).status_code == 404


def squares(params, findings):
    rows = [row for found in findings for row in found]
    if not rows:
        raise Refusal("There is nothing to square.")
    summary = Table("few", ("n", "cost"), [row[:2] for row in rows[:3]], plots=[Plot("Costs", "£", "n", ["cost"])])
    return Result(
        *("squares", ("n", "cost", "day", "note"), rows),
        shown={"cost": Show("What it costs", "pounds")},
        figures=[Figure("Saved", Decimal("-1234.50"), "pounds")],
        summaries=[summary],
    )


@pytest.fixture
def long_report(monkeypatch):
    report = stored.LongReport(
        *("squares", (OPERATOR,), squares),
        plan=lambda params: list(range(0, params["count"], 150)),
        work=lambda params, low: [[n, Decimal(n * n) / 4, params["day"], "<b>"] for n in range(low, low + 150)],
    )
    monkeypatch.setitem(stored.LONG_REPORTS, report.name, report)
    monkeypatch.setattr(stored, "ROWS_IN_A_PIECE", 70)
    return report


def test_a_sharded_report_is_stored_as_it_would_have_been_given(client_as, long_report):
    params = {"count": 300, "day": date(2025, 12, 20)}
    report = long_report.start("Squares", params)
    jobs.work_through(report.job)
    assert list(stored.result_of(report).rows) == long_report.run(params).rows
    client = client_as(OPERATOR)
    page = client.get(url_of(report), {"page-squares": "2"})
    for expected in ("−£1,234.50", "Rows 201 to 300", "£22,350.25", "20 Dec 2025", "What it costs", "Costs"):
        assert expected in words(page)
    assert "<b>" not in page.text
    assert len(downloaded(client.get(url_of(report), {"format": "csv", "table": "few"}))) == 3
    assert "There is no table 'x'" in words(client.get(url_of(report), {"format": "csv", "table": "x"}))


def test_a_stored_report_is_removed_after_90_days_unless_its_job_may_be_retried(db, long_report):
    done, failed = (long_report.start("Squares", {"count": count, "day": None}) for count in (1, 0))
    ended = jobs.work_through(done.job).finished_at.astimezone(UK).date()
    jobs.work_through(failed.job)
    stored.remove_old(ended + DAY * 90)
    assert StoredReport.objects.count() == 2
    schedule.STEPS["Remove old stored reports"].work(ended + DAY * 91)
    assert (list(StoredReport.objects.all()), StoredPiece.objects.count()) == ([failed], 0)


def test_a_report_that_takes_long_is_left_to_a_job_by_those_who_can_start_one(client_as, monkeypatch):
    monkeypatch.setitem(REPORTS, "ratchets", replace(REPORTS["ratchets"], takes_long=lambda filters: True))
    assert "This will take a while" in words(client_as(OPERATOR).get("/admin/reports/ratchets/view/"))
    assert "nothing to report" in words(client_as(AUDITOR).get("/admin/reports/ratchets/view/"))


def test_a_report_that_fails_says_why(client_as, long_report):
    report = long_report.start("Squares", {"count": 0})
    jobs.work_through(report.job)
    assert "There is nothing to square." in words(client_as(OPERATOR).get(url_of(report)))


def test_a_stack_grows_up_and_down_from_nought():
    chart = bar_chart("Net", "£", ["Jan"], {"A": [30], "B": [-20], "C": [10]}, stacked=True)
    assert chart.y == (-20, 40)
    assert bar_chart("Net", "£", ["Jan"], {"A": [3_000], "B": [-20]}).y == (0, 3_000)
    assert bar_chart("Net", "£", ["Jan"], {"A": [30], "B": [-20], "C": [10]}).y == (-20, 30)
