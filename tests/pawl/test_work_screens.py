"""Jobs, the schedule and notices in the back office, its banner, and the health checks."""

from datetime import date, timedelta

import pytest
from django.db import OperationalError, connection
from django.utils import timezone

from common.models import Job, Pulse, Shard
from common.roles import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from common.services import worker_health
from register.models import Notice, Shipper
from register.services.notices import notify
from tests.market import bill, register
from tests.servers import free_port

JOBS, NOTICES, SCHEDULE = "/admin/common/job/", "/admin/register/notice/", "/admin/schedule/"


@pytest.fixture
def redis_down(settings):
    settings.REDIS_URL = f"redis://:a-password@127.0.0.1:{free_port()}/0"


@pytest.fixture
def failed(db):
    job = Job.objects.create(kind="test", title="A <b>job</b>", state="failed", error="<script>No tariff")
    Shard.objects.create(job=job, number=1, params={"first": "", "end": "7100000008"}, error=job.error)
    return job


def ago(seconds):
    return timezone.now() - timedelta(seconds=seconds)


def test_a_failed_job_is_on_the_home_page_and_shows_its_error_as_text(client_as, failed):
    client = client_as(OPERATOR)
    for url in ("/admin/", JOBS, f"{JOBS}{failed.pk}/change/"):
        page = client.get(url).text
        assert "A &lt;b&gt;job&lt;/b&gt;" in page and "&lt;script&gt;No tariff" in page


@pytest.mark.parametrize(
    ("role", "state"),
    [(OPERATOR, "waiting"), (APPROVER, "waiting"), (FINANCE, "failed"), (TRANSPORTER, "failed"), (AUDITOR, "failed")],
)
def test_only_operators_and_approvers_may_retry(client_as, failed, role, state):
    client_as(role).post(f"{JOBS}{failed.pk}/retry/")

    assert Job.objects.get().state == state


def test_with_redis_down_the_back_office_opens_and_says_that_jobs_are_waiting(
    client_as, failed, redis_down, django_capture_on_commit_callbacks
):
    client = client_as(OPERATOR)
    with django_capture_on_commit_callbacks(execute=True):
        assert client.post(f"{JOBS}{failed.pk}/retry/").status_code == 302

    for url in ("/admin/", JOBS, NOTICES, SCHEDULE):
        page = client.get(url)
        assert page.status_code == 200 and "a-password" not in page.text
        assert "Redis cannot be reached, so jobs are waiting (1 so far)." in page.text


@pytest.mark.parametrize(
    ("redis", "ticked", "job", "words"),
    [
        (True, 10, None, None),
        (True, 10, ("waiting", 40), None),
        (True, 900, ("running", 10), None),
        (True, 100, ("waiting", 40), "No worker is taking jobs. 1 job is waiting"),
        (True, 900, ("running", 900), "No worker is taking jobs. 1 job is waiting"),
        (True, 900, None, "The schedule is not ticking. Scheduled jobs are waiting"),
        (True, None, None, "The schedule is not ticking."),
        (False, None, None, None),
        (False, None, ("waiting", 5), None),
        (False, None, ("waiting", 40), "The schedule is not running. 1 job is waiting"),
        (False, 900, None, "The schedule is not running."),
    ],
)
def test_the_banner_is_shown_only_when_work_is_held_up(db, settings, monkeypatch, redis, ticked, job, words):
    settings.REDIS_URL = "redis://127.0.0.1:1" * redis
    monkeypatch.setattr(worker_health.broker, "backlog", lambda: 0)
    if ticked:
        Pulse.objects.create(pk=1, ticked_at=ago(ticked))
    if job:
        state, age = job
        Job.objects.create(kind="test", state=state, started_at=ago(age) if state == "running" else None)
        Job.objects.update(created_at=ago(age))

    warning = worker_health.read(timezone.now()).warning()
    assert warning.startswith(words) if words else warning is None


def test_a_run_that_is_held_up_is_on_the_home_page_and_the_schedule(client_as, freeze):
    register()
    bill("2025-11", as_of=date(2025, 12, 4), only="capacity", draft=True)
    client, why = client_as(APPROVER), "The Capacity run for November 2025 must be issued first."
    freeze("2026-01-06")
    assert why not in client.get("/admin/").text and why in client.get(SCHEDULE).text

    freeze("2026-01-07")
    assert why in client.get("/admin/").text


def test_finance_reads_notices_and_an_operator_sends_one_again(client_as, settings):
    settings.PAWL_SENDS_EMAIL = True
    Shipper.objects.create(code="AAA", email="billing@aaa.example")
    notice = notify("AAA", "test", key="1", subject="<i>Zoë</i>", body="<script>", as_of=date(2026, 1, 7))
    Notice.objects.update(email_error="550 no such mailbox", email_due_at=None)
    finance, operator, page = client_as(FINANCE), client_as(OPERATOR), f"{NOTICES}{notice.pk}/"

    assert "&lt;i&gt;Zoë&lt;/i&gt;" in finance.get(f"{NOTICES}?email=failed&kind=test").text
    assert "Zoë" not in finance.get(f"{NOTICES}?email=sent").text
    assert "&lt;script&gt;" in finance.get(f"{page}change/").text
    assert "550 no such mailbox" in operator.get("/admin/").text
    assert client_as(TRANSPORTER).get(NOTICES).status_code == finance.post(f"{page}send-again/").status_code == 403

    operator.post(f"{page}send-again/")
    assert "To be sent" in finance.get(f"{page}change/").text


def test_health_follows_the_schedule(client, failed):
    assert (client.get("/health/").status_code, client.get("/health/").json()["schedule"]) == (503, "never")

    worker_health.record_tick()
    answer = client.get("/health/")
    assert answer.status_code == 200
    assert {**answer.json(), "last_tick": None} == {
        **{"status": "ok", "database": "ok", "broker": "none", "schedule": "ok"},
        **{"last_tick": None, "unfinished_jobs": 0, "failed_jobs": 1},
    }

    Pulse.objects.update(ticked_at=ago(900))
    assert (client.get("/health/").status_code, client.get("/health/").json()["schedule"]) == (503, "stopped")


def test_with_redis_down_the_monitor_is_told_but_the_site_stays_in_service(client, db, redis_down):
    worker_health.record_tick()
    answer = client.get("/health/")

    assert (answer.status_code, answer.json()["broker"]) == (503, "down")
    assert client.get("/health/site/").status_code == 200


@pytest.mark.parametrize("url", ["/health/", "/health/site/"])
def test_with_the_database_down_health_fails_and_gives_nothing_away(client, db, url):
    def refuse(*_):
        raise OperationalError("password authentication failed for user pawl")

    with connection.execute_wrapper(refuse):
        answer = client.get(url)

    assert (answer.status_code, answer.json()) == (503, {"status": "failing", "database": "down"})
