from datetime import date

import pytest
from django.db import OperationalError, connection

from common.errors import Refusal
from common.models import Job
from common.services import dispatch, jobs
from register.models import Shipper
from tests.servers import free_port


@pytest.fixture
def troubles():
    """What each shard raises, one error an attempt."""
    return {}


@pytest.fixture
def submit(monkeypatch, troubles):
    def work(job, shard):
        Shipper.objects.create(code=shard["code"])
        if troubles.get(shard["code"]):
            raise troubles[shard["code"]].pop(0)

    def submit(**options):
        plan, finish = (lambda job: [{"code": code} for code in "ABC"]), (lambda job: "finished")
        monkeypatch.setitem(jobs.KINDS, "test", jobs.JobKind("test", work, plan, finish, **options))
        return jobs.submit(jobs.KINDS["test"], "A test", {"as_of": "2026-01-07"})

    return submit


def written():
    return "".join(Shipper.objects.values_list("code", flat=True))


def test_steps_that_are_repeated_do_their_work_once(db, submit):
    job = submit()
    for shard in [*jobs.start(job.pk), *jobs.start(job.pk)] * 2:
        dispatch.take_shard(job.pk, shard)

    assert (jobs.work_through(job).state, job.result, written()) == ("done", "finished", "ABC")


def test_a_failed_shard_is_rolled_back_and_a_retry_goes_on_from_it(db, submit, troubles):
    troubles["B"] = [KeyError("rate")]
    job = jobs.work_through(submit())
    assert (job.state, job.error, job.progress(), written()) == ("failed", "KeyError: 'rate'", (1, 3), "A")
    assert job.shards.get(number=2).error == "KeyError: 'rate'"

    jobs.retry(job, date(2026, 1, 9))
    jobs.work_through(job)
    assert (job.state, job.error, job.attempts, written()) == ("done", "", 2, "ABC")
    assert job.params == {"as_of": "2026-01-09"}


def test_only_a_failed_job_can_be_retried(db, submit):
    with pytest.raises(Refusal, match="Only a failed job"):
        jobs.retry(jobs.work_through(submit()))


def test_separate_steps_go_on_past_one_that_fails(db, submit, troubles):
    troubles["A"] = [Refusal("No tariff.")]
    job = submit(in_order=True)
    jobs.work_in_turn(job.pk)
    job.refresh_from_db()

    assert (job.state, job.error, written()) == ("failed", "No tariff.", "BC")


def test_a_cancelled_job_does_no_more(db, submit):
    job = submit()
    first, *_ = jobs.start(job.pk)
    jobs.cancel(job)
    dispatch.take_shard(job.pk, first)

    assert (jobs.work_through(job).state, written()) == ("cancelled", "")


def test_a_job_of_a_kind_that_this_release_lacks_says_so(db):
    job = jobs.work_through(Job.objects.create(kind="newer", title="From a newer release"))

    assert job.state == "failed" and "no job of the kind 'newer'" in job.error


def test_a_message_about_a_job_that_does_not_exist_is_ignored(db, caplog):
    dispatch.queue_shards(404)
    dispatch.take_shard(404, 1)

    assert not caplog.records and not Job.objects.exists()


def test_a_busy_or_lost_database_does_not_fail_a_job(committed, submit, troubles, monkeypatch):
    monkeypatch.setattr(jobs, "PAUSES", (0,))
    troubles["B"] = [OperationalError("database is locked") for _ in range(3)]
    job = submit()
    with pytest.raises(jobs.Interrupted, match="No work is lost"):
        jobs.work_through(job)
    assert (Job.objects.get().state, written()) == ("running", "A")

    assert (jobs.work_through(job).state, job.attempts, written()) == ("done", 1, "ABC")


def test_a_database_fault_that_would_come_again_fails_the_job(db, monkeypatch):
    def overflow(job, shard):
        with connection.cursor() as cursor:
            cursor.execute("SELECT abs(-9223372036854775807 - 1)")

    monkeypatch.setitem(jobs.KINDS, "test", jobs.JobKind("test", overflow))

    assert jobs.work_through(jobs.submit(jobs.KINDS["test"], "A test", {})).state == "failed"


def test_a_launch_with_no_broker_wakes_the_server_after_commit(db, submit, django_capture_on_commit_callbacks):
    dispatch.work_to_do.clear()
    with django_capture_on_commit_callbacks(execute=True):
        dispatch.launch(submit())
        assert not dispatch.work_to_do.is_set()
    assert dispatch.work_to_do.is_set()


def test_with_redis_down_a_launch_waits_and_a_command_does_the_job_itself(committed, submit, settings):
    settings.REDIS_URL = f"redis://127.0.0.1:{free_port()}"
    job = submit()
    dispatch.launch(job)
    assert (dispatch.resend(), Job.objects.get().state) == (0, "waiting")

    assert (dispatch.resume_and_wait(job).state, written()) == ("done", "ABC")


@pytest.mark.slow
@pytest.mark.parametrize("step", ["Planning", "Shard 1", "Finishing"])
def test_a_step_that_never_ends_is_given_up_unless_a_person_asks_again(committed, monkeypatch, step):
    def reach(name, answer=None):
        if name == step and troubles:
            raise troubles.pop()
        return answer

    def cut_short(job, times):
        troubles.extend(OperationalError("database is locked") for _ in range(times))
        for _ in range(times):
            with pytest.raises(jobs.Interrupted):
                jobs.work_in_turn(job.pk)
        return job

    steps = (lambda _, __: reach("Shard 1"), lambda _: reach("Planning", [{}]), lambda _: reach("Finishing"))
    troubles, kind = [], jobs.JobKind("test", *steps)
    monkeypatch.setitem(jobs.KINDS, "test", kind)

    assert dispatch.run_and_wait(cut_short(jobs.submit(kind, "A test", {}), 4)).state == "done"
    assert dispatch.resume_and_wait(cut_short(jobs.submit(kind, "A test", {}), 5)).state == "done"
    job = dispatch.run_and_wait(cut_short(jobs.submit(kind, "A test", {}), 5))
    assert job.state == "failed" and job.error.startswith(f"{step} was begun 5 times")
    jobs.retry(job)
    assert dispatch.run_and_wait(job).state == "done"


def test_a_command_that_is_given_again_first_finishes_the_job_that_it_left(db, monkeypatch):
    done = []
    kind = jobs.JobKind("test", lambda job, shard: done.append(job.params["name"]))
    monkeypatch.setitem(jobs.KINDS, "test", kind)
    for title, name in (("January", "another"), ("December", "left")):
        jobs.submit(kind, title, {"name": name})

    dispatch.resume_and_wait(jobs.submit(kind, "December", {"name": "again"}))

    assert done == ["left", "again"]
