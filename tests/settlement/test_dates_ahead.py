"""Work that cannot be undone is guarded against a date that has not come, and against a later run."""

from datetime import date

import pytest
from django.core.management import CommandError

from common.models import Job
from common.services import jobs
from settlement.models.allocations import SettledDay
from settlement.models.aqs import AqResult
from settlement.models.nominations import NominationRun
from settlement.services.allocation import settling
from settlement.services.aq import running
from tests.market import command, load
from tests.settlement import ldz
from tests.settlement.aq import year


def forecast():
    ldz.build()
    load("ldz-days", [{"ldz": "EA", "gas_day": ldz.FIRST, "forecast_throughput": 11_100, "forecast_cwv": 2}])


@pytest.mark.parametrize(
    ("arguments", "build", "made"),
    [
        (("settle", "2025-12-01"), ldz.build, SettledDay),
        (("nominate", "2025-12-01", "--final"), forecast, NominationRun),
        (("aq", "2025-11"), year.house, AqResult),
    ],
    ids=["settle", "nominate", "aq"],
)
def test_a_year_ahead_is_refused_and_less_is_warned_of(db, at, arguments, build, made):
    build()
    at("2025-12-02T12:00Z")
    with pytest.raises(CommandError, match="more than a year ahead"):
        command(*arguments, "--as-of", "2052-12-09")
    assert not made.objects.exists() and not Job.objects.exists()
    assert "9 Dec 2025 is in the future: today is 2 Dec 2025" in command(*arguments, "--as-of", "2025-12-09")[1]
    assert made.objects.exists()
    assert "future" not in command(*arguments)[1]


def test_a_draft_dated_far_ahead_closes_no_day(db, at):
    ldz.build()
    at("2025-12-02T12:00Z")
    with pytest.raises(CommandError, match="Gas days cannot be settled"):
        command("bill", "2025-12", "--draft", "--as-of", "2062-02-05")
    assert not SettledDay.objects.exists()


def test_an_aq_job_that_waited_leaves_a_later_run_of_its_month_alone(db, staff):
    year.house(40_000)
    waited = running.launch(date(2025, 11, 1), date(2025, 11, 20), staff())
    year.read(date(2025, 11, 25), 41_000)
    year.run(as_of="2025-11-28")
    year.read(date(2025, 11, 25), 41_001)
    before = year.new_aqs()
    assert jobs.work_through(waited).result["superseded_by_job"] == Job.objects.latest("pk").pk
    assert year.new_aqs() == before


def test_a_settlement_job_that_waited_leaves_a_closed_day_alone(db, staff):
    ldz.build()
    waited = settling.submit(ldz.ONE_DAY, date(2025, 12, 2), staff())
    ldz.settle(as_of=date(2025, 12, 7))
    before = ldz.shares()
    ldz.add_quantities(kwh=1)
    assert jobs.work_through(waited).result["closed"] == 1
    assert ldz.shares() == before
