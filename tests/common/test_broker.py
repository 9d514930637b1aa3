"""Dispatch, against a real Redis that has no worker."""

import socket

import pytest

from common.models import Job
from common.services import broker, dispatch, jobs
from tests import servers


@pytest.fixture
def port(settings, monkeypatch):
    port = servers.free_port()
    settings.REDIS_URL, settings.PAWL_REDIS_PREFIX = f"redis://127.0.0.1:{port}/0", "test:"
    monkeypatch.setattr(broker, "SECONDS_TAKEN_AS_DOWN", 0)
    monkeypatch.setitem(jobs.KINDS, "test", jobs.JobKind("test", lambda job, shard: None))
    return port


@pytest.fixture
def start_redis(port, tmp_path):
    started = []
    yield lambda: started.append(servers.start_redis(tmp_path, port)) or started[-1]
    for server in started:
        server.kill()


def submit():
    return jobs.submit(jobs.KINDS["test"], "A test", {})


@pytest.mark.slow
def test_a_lost_queue_is_filled_again_but_never_flooded(db, start_redis):
    server = start_redis()
    submit(), submit(), jobs.work_through(submit())
    assert [dispatch.resend() for _ in range(3)] == [2, 0, 0]
    assert broker.backlog() == 2

    server.kill()
    assert (broker.backlog(), dispatch.resend()) == (None, 0)

    start_redis()
    assert (broker.backlog(), dispatch.resend(), broker.backlog()) == (0, 2, 2)


@pytest.mark.slow
def test_a_command_waits_for_a_worker_only_once(committed, start_redis, settings, caplog):
    start_redis()
    settings.PAWL_WORKER_WAIT_SECONDS = 0.2

    assert [dispatch.resume_and_wait(submit()).state for _ in range(2)] == [Job.State.DONE] * 2
    assert broker.backlog() == 1
    assert caplog.text.count("No worker has taken the job") == 1


def test_a_redis_that_listens_but_never_answers_is_down(port, monkeypatch):
    monkeypatch.setattr(broker, "TIMEOUT_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", port)):
        assert broker.send(broker.START_JOB, {"job_id": 1}) is False
