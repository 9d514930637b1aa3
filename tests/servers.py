"""Real Redis servers, Celery workers and beat, each a process that a test starts and ends."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest
import redis

PATIENCE_SECONDS = 120


def wait_until(condition, what):
    """The limit only ends a test that would hang: no test depends on how long anything takes."""
    give_up_at = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < give_up_at, f"Gave up waiting until {what}."
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Process:
    """In a process group of its own, so that a worker's children end with it."""

    def __init__(self, argv, log, env=None):
        self.log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(argv, env=env, cwd=log.parent, stdout=file, stderr=file, process_group=0)

    @property
    def alive(self):
        return self.popen.poll() is None

    def wait_for(self, words):
        wait_until(lambda: words in self.log.read_text() or not self.alive, f"{self.log.name} says {words!r}")
        assert self.alive, self.log.read_text()
        return self

    def kill(self):
        if self.popen.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()


def start_redis(folder, port):
    """It keeps nothing, so a restart loses the queue."""
    if not shutil.which("redis-server"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("redis-server is not on PATH.")
    argv = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    return Process(argv, folder / "redis.log").wait_for("Ready to accept connections")


def forget(url, prefix):
    with redis.Redis.from_url(url) as client:
        for key in client.scan_iter(f"{prefix}*"):
            client.delete(key)


def celery(installation, name, *arguments):
    """Its connections to PostgreSQL bear its name."""
    argv = [sys.executable, "-m", "celery", "-A", "pawl", *arguments, "--loglevel", "INFO"]
    return Process(argv, installation.home / f"{name}.log", {**installation.env, "PGAPPNAME": name})
