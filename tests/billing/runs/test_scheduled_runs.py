from datetime import date, datetime, time

import pytest
from django.utils import timezone

from billing.models import Run
from billing.services.runs import issuing, runs, scheduled_runs
from billing.services.runs.run_types import RUN_TYPES
from common.backoffice import OPERATOR, url_of
from common.calendar import UK
from common.models import Job
from common.periods import DAY
from common.services import jobs, schedule
from pawl.scheduler import tick
from tariffs.models import Tariff
from tests.market import bill, register
from tests.screens import submit
from tests.settlement import ldz

DECEMBER = date(2025, 12, 1)
FOURTH_BUSINESS_DAY = date(2026, 1, 7)


@pytest.fixture(autouse=True)
def site(db, monkeypatch):
    monkeypatch.setattr(schedule, "STEPS", {"Billing runs": schedule.STEPS["Billing runs"]})
    register()


def bill_november(**options):
    return bill("2025-11", as_of=date(2025, 12, 4), only="capacity", **options)[0]


def made(run_type="capacity"):
    return [(run.month.month, run.state) for run in Run.objects.filter(type=run_type).order_by("pk")]


def obstacle(day):
    return scheduled_runs.outlook(day)[0].obstacle


def test_the_schedule_never_chooses_the_first_month():
    tick(date(2026, 1, 30))

    assert not Run.objects.exists()
    assert [run.month for run in scheduled_runs.outlook(date(2026, 1, 30))] == [None] * len(RUN_TYPES)


def test_a_month_is_drafted_on_its_business_day_and_not_before():
    bill_november()
    tick(FOURTH_BUSINESS_DAY - DAY)
    assert made() == [(11, "issued")]

    tick(FOURTH_BUSINESS_DAY)
    assert made() == [(11, "issued"), (12, "draft")]


def test_an_amendment_is_made_on_the_eighteenth_business_day_for_the_latest_issued_month():
    bill("2025-09", "2025-11", as_of=date(2025, 12, 4), only="capacity")
    tick(date(2025, 12, 23))
    assert made("amendment") == [(10, "draft")]

    tick(date(2025, 12, 24))
    assert made("amendment") == [(10, "discarded"), (11, "draft")]


def test_after_downtime_each_month_is_issued_in_turn_and_none_is_backdated(settings):
    settings.PAWL_SCHEDULED_RUNS = "issue"
    bill_november()
    tick(date(2026, 2, 3))
    tick(date(2026, 2, 9))

    assert made() == [(11, "issued"), (12, "issued"), (1, "issued")]
    january = Run.objects.get(type="capacity", month=date(2026, 1, 1))
    assert (schedule.day_of(january.job.parent), january.issued_on) == (date(2026, 2, 5), date(2026, 2, 9))


def test_a_month_behind_an_unissued_draft_is_shown_and_made_when_it_can_be():
    draft = bill_november(draft=True)
    tick(FOURTH_BUSINESS_DAY)
    assert obstacle(FOURTH_BUSINESS_DAY) == "The Capacity run for November 2025 must be issued first."
    assert made() == [(11, "draft")] and made("amendment") == []

    issuing.issue(draft, FOURTH_BUSINESS_DAY)
    tick(FOURTH_BUSINESS_DAY + DAY)
    assert made() == [(11, "issued"), (12, "draft")]


def test_a_month_with_no_tariff_is_shown_and_made_when_it_has_one():
    bill_november()
    tariffs = list(Tariff.objects.all())
    Tariff.objects.all().delete()
    assert [job.state for job in tick(FOURTH_BUSINESS_DAY).jobs if job.kind == "daily"] == ["done"]
    assert obstacle(FOURTH_BUSINESS_DAY).startswith("There is no tariff for December 2025")

    Tariff.objects.bulk_create(tariffs)
    tick(FOURTH_BUSINESS_DAY + DAY)
    assert made() == [(11, "issued"), (12, "draft")]


def test_a_draft_that_a_person_discarded_is_not_made_again():
    bill_november()
    tick(FOURTH_BUSINESS_DAY)
    runs.discard(Run.objects.get(month=DECEMBER))
    tick(FOURTH_BUSINESS_DAY + DAY * 2)

    assert made() == [(11, "issued"), (12, "discarded")]
    assert obstacle(FOURTH_BUSINESS_DAY).startswith("Its draft was discarded")


def test_commodity_joins_on_its_own_day_in_the_month_that_a_person_began_with():
    ldz.build(ldz.DECEMBER)
    ldz.settle(ldz.DECEMBER, as_of=FOURTH_BUSINESS_DAY)
    bill("2025-12", as_of=FOURTH_BUSINESS_DAY, only="capacity")
    tick(date(2026, 1, 12))
    assert made("commodity") == []

    tick(date(2026, 1, 13))
    assert made("commodity") == [(12, "draft")]


def test_scheduled_runs_can_be_turned_off(settings):
    settings.PAWL_SCHEDULED_RUNS = "off"
    bill_november()
    tick(FOURTH_BUSINESS_DAY)

    assert Run.objects.count() == 1


@pytest.mark.parametrize("run_type", RUN_TYPES.values(), ids=RUN_TYPES)
def test_no_type_is_scheduled_before_it_can_be_made(run_type):
    for month in (date(2026, number, 1) for number in range(1, 13)):
        assert (
            scheduled_runs.NextRun(run_type, month).due_on == run_type.scheduled_on(month) >= run_type.first_day(month)
        )


def test_a_run_that_waited_for_a_worker_is_dated_when_it_is_issued(monkeypatch):
    def it_is(day):
        monkeypatch.setattr(timezone, "now", lambda: datetime.combine(day, time(13), UK))

    it_is(FOURTH_BUSINESS_DAY)
    run = runs.begin("capacity", DECEMBER, FOURTH_BUSINESS_DAY, issue=True)
    daily = schedule.open_next_day(FOURTH_BUSINESS_DAY, FOURTH_BUSINESS_DAY)
    it_is(date(2026, 1, 12))
    jobs.work_through(run.job)

    assert run.invoices.get().issued_on == schedule.done_on(schedule.day_of(daily)) == date(2026, 1, 12)


def test_a_run_that_is_tried_again_from_its_page_is_not_backdated(client_as, freeze):
    run = runs.begin("capacity", DECEMBER, FOURTH_BUSINESS_DAY, issue=True)
    Job.objects.update(state=Job.State.FAILED)
    freeze("2026-01-12")
    submit(client_as(OPERATOR), url_of(run, "retry"))
    jobs.work_through(run.job)

    assert run.invoices.get().issued_on == date(2026, 1, 12)
