from datetime import UTC, date, datetime, time, timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone

from common.calendar import UK
from common.errors import Refusal
from common.models import Job
from common.services import dispatch, jobs, schedule
from pawl import scheduler
from tests.market import command
from tests.servers import wait_until


@pytest.fixture
def done(monkeypatch):
    """The schedule has two steps of the test's own, declared out of order. This is what they have done."""
    done = []
    monkeypatch.setattr(schedule, "STEPS", {})
    schedule.daily("Second", order=2)(lambda day: done.append(f"{day.day}b"))
    schedule.daily("First", order=1)(lambda day: done.append(f"{day.day}a"))
    return done


@pytest.fixture
def set_clock(monkeypatch):
    return lambda moment: monkeypatch.setattr(timezone, "now", lambda: moment)


def test_a_new_installation_starts_from_its_first_tick(db, done):
    scheduler.tick(date(2026, 1, 10))
    scheduler.tick(date(2026, 1, 10))
    scheduler.tick(date(2026, 1, 3))

    assert done == ["10a", "10b"]


@pytest.mark.parametrize("tick", [scheduler.tick, scheduler.tick_among_workers])
def test_every_missed_day_is_caught_up_once_and_in_order(db, done, freeze, tick):
    for day in ("2026-01-30", "2026-02-02", "2026-02-02"):
        freeze(day)
        tick()

    assert done == ["30a", "30b", "31a", "31b", "1a", "1b", "2a", "2b"]
    assert schedule.done_on(date(2026, 1, 31)) == date(2026, 2, 2)


@pytest.mark.parametrize(
    ("daily_at", "change", "utc_times"),
    [
        (time(12), date(2026, 3, 29), ["28 12:00", "29 11:00", "30 11:00"]),
        (time(12), date(2025, 10, 26), ["25 11:00", "26 12:00", "27 12:00"]),
        (time(1, 30), date(2026, 3, 29), ["28 01:30", "29 01:00", "30 00:30"]),
        (time(1, 30), date(2025, 10, 26), ["25 00:30", "26 00:30", "27 01:30"]),
        (time(0), date(2026, 3, 29), ["28 00:00", "29 00:00", "29 23:00"]),
    ],
    ids=["forward", "back", "in the hour that is skipped", "in the hour that comes twice", "at midnight"],
)
def test_each_day_is_done_once_at_its_uk_time_as_the_clocks_change(
    db, done, settings, set_clock, daily_at, change, utc_times
):
    settings.PAWL_DAILY_AT = daily_at
    moment = datetime.combine(change - timedelta(days=2), time(23), UK).astimezone(UTC)
    while moment < datetime.combine(change + timedelta(days=1), time(13), UTC):
        set_clock(moment)
        scheduler.tick()
        moment += timedelta(minutes=30)

    assert [f"{job.created_at:%d %H:%M}" for job in schedule.days()][1:] == utc_times
    assert done == [f"{change.day + offset}{step}" for offset in (-2, -1, 0, 1) for step in "ab"]


def test_a_failed_step_is_shown_and_holds_up_no_other_step_or_day(db, done):
    broken = {11}

    @schedule.daily("Early", order=0)
    def early(day):
        if day.day in broken:
            raise Refusal("There is no rule set.")
        done.append(f"{day.day}!")

    command("tick", "--as-of", "2026-01-10")
    with pytest.raises(CommandError, match=r"Daily work for 11 Jan 2026 failed: Early: There is no rule set\."):
        command("tick", "--as-of", "2026-01-12")
    assert done == ["10!", "10a", "10b", "11a", "11b", "12!", "12a", "12b"]

    broken.clear()
    dispatch.relaunch(Job.objects.get(state="failed"))
    assert command("tick", "--as-of", "2026-01-12")[0] == "Daily work for 11 Jan 2026: done.\n"
    assert done[8:] == ["11!"]


def test_the_next_day_waits_for_the_jobs_that_a_day_began(db, done, freeze, monkeypatch):
    monkeypatch.setitem(jobs.KINDS, "test", jobs.JobKind("test", lambda job, shard: done.append("job")))
    schedule.daily("Third", order=3)(lambda day: dispatch.launch(jobs.submit(jobs.KINDS["test"], "A test", {})))
    for day in ("2026-01-10", "2026-01-11"):
        freeze(day)
        scheduler.tick_among_workers()
    assert done == ["10a", "10b"]

    scheduler.tick()
    assert done == ["10a", "10b", "job", "11a", "11b", "job"]


def test_the_demo_does_its_frozen_day_and_no_other(db, done, freeze, set_clock):
    freeze("2026-04-09")
    for day in (1, 2, 20):
        set_clock(datetime(2027, 1, day, 3, tzinfo=UTC))
        scheduler.tick()

    assert done == ["9a", "9b"]


def test_a_day_that_has_not_come_is_refused(db, done):
    with pytest.raises(CommandError, match="1 Jan 2099 has not come"):
        command("tick", "--as-of", "2099-01-01")
    assert not Job.objects.exists()


def test_the_servers_thread_does_the_day_and_takes_a_launched_job_at_once(committed, done, settings, monkeypatch):
    settings.PAWL_TICK_SECONDS = 3600
    monkeypatch.setitem(jobs.KINDS, "test", jobs.JobKind("test", lambda job, shard: None))

    with scheduler.in_background(date(2026, 1, 10)):
        wait_until(Job.objects.filter(kind="daily", state="done").exists, "the day is done")
        dispatch.launch(jobs.submit(jobs.KINDS["test"], "A test", {}))
        wait_until(Job.objects.filter(kind="test", state="done").exists, "the job is done")

    assert done == ["10a", "10b"]
