import pytest

from common.models import Job
from common.roles import AUDITOR, FINANCE
from common.services import jobs
from reporting.services.comparison import background
from tests.market import LATER, MPRN, meter, register

PAGE = "/admin/comparison/"


@pytest.fixture
def finance(client_as, freeze):
    register(name="<b>Kiln</b>")
    meter("2025-12-20", 150_000)
    freeze(LATER)
    return client_as(FINANCE)


def test_a_large_comparison_waits_for_its_job_and_is_then_drilled_into(finance, client_as, monkeypatch):
    monkeypatch.setattr(background, "MOST_REPLAYS_AT_ONCE", 1)
    assert "Run as a job" in finance.get(PAGE).text
    assert "Run as a job" not in client_as(AUDITOR).get(PAGE).text

    url = finance.post(PAGE, {"start": "job"}).url
    finance.post(PAGE, {"start": "job"})

    assert finance.get(url)["Refresh"]
    job = jobs.work_through(Job.objects.get(kind="report"))
    meter("2025-12-20", 100_001)
    page = finance.get(f"{url}&shipper=AAA&by=site").text
    assert "+£31,411.50" in page and "Run it again" in page and "&lt;b&gt;Kiln" in page
    assert "£36,609.50" in finance.get(f"/admin/reporting/storedreport/{job.stored_report.pk}/change/").text


def test_any_address_gets_a_page_that_says_how_things_stand(finance):
    said = [
        ("?first=2024-10&last=2025-05", "Nothing is charged under any of these rule sets."),
        ("?first=soon", "is not a month"),
        ("?first=2026-01&last=2025-01", "Give the earlier month first."),
        ("?rules=0620", "not one of the choices"),
        ("?shipper=Z%00Z", "There is no shipper"),
        ("?format=pdf", "There is no format"),
        ("?format=csv&table=colour", "A table is by any of"),
        ("?rules=standard&by=colour&focus=9&page=x", "£36,609.50"),
        ("?first=2026-01&months=billing&by=month", "Dec 2025"),
        ("sites/123%00456/", "There is no supply point"),
        (f"sites/{MPRN}/?rules=0619B", "Ratchet incentive"),
    ]
    assert [address for address, words in said if words not in finance.get(PAGE + address).text] == []
