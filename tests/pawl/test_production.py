"""The production settings, on the real server and the real commands."""

import http.client
import json
import signal
import subprocess
import sys
from importlib.util import find_spec
from runpy import run_path

import pytest
from django.db import connection

from common.errors import Refusal
from common.models import Job
from tests.installation import SERVER, Installation
from tests.servers import Process, free_port, wait_until

HOST = "pawl.network.example"
PRODUCTION = {"PAWL_HOSTS": HOST, "PAWL_HTTPS": "yes"}


def read_settings(monkeypatch, **env):
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    work, production = (run_path(find_spec(f"pawl.settings.{name}").origin) for name in ("work", "production"))
    return work | production


@pytest.mark.slow
def test_the_deployment_check_is_clean(tmp_path):
    done = Installation(tmp_path, postgresql=False, **PRODUCTION).run("check", "--deploy", "--fail-level", "WARNING")

    assert done.stdout == "System check identified no issues (0 silenced).\n"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("REDIS_URL", "localhost:6379"),
        ("EMAIL_URL", "pigeon://user:secret@host"),
        ("EMAIL_URL", "smtp://user:secret@host:port"),
        ("PAWL_DAILY_AT", "25:00"),
        ("PAWL_DAILY_AT", "noon"),
        ("PAWL_SHARD_SITES", "0"),
        ("PAWL_TICK_SECONDS", "soon"),
        ("PAWL_SCHEDULED_RUNS", "yes"),
        ("PAWL_HTTPS", "yse"),
    ],
)
def test_a_setting_that_cannot_be_read_is_refused_by_name(monkeypatch, name, value):
    with pytest.raises(Refusal, match=f"^{name} ") as refusal:
        read_settings(monkeypatch, **{name: value})
    assert "secret" not in str(refusal.value)


def test_the_mail_server_is_set_by_one_url(monkeypatch):
    found = read_settings(monkeypatch, EMAIL_URL="smtp+tls://pawl:p%40ss@mail.example:587")

    names = ("PAWL_SENDS_EMAIL", "EMAIL_HOST", "EMAIL_PORT", "EMAIL_HOST_PASSWORD", "EMAIL_USE_TLS")
    assert [found[name] for name in names] == [True, "mail.example", 587, "p@ss", True]


@pytest.mark.slow
def test_a_worker_with_no_broker_is_refused_plainly(tmp_path):
    env = Installation(tmp_path, postgresql=False).env
    argv = [sys.executable, "-m", "celery", "-A", "pawl", "worker"]
    done = subprocess.run(argv, env=env, capture_output=True, text=True, timeout=120)

    assert done.returncode == 1 and done.stderr.startswith("REDIS_URL is not set.")


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl+C", "SIGTERM"])
def test_behind_a_proxy_the_server_keeps_to_https_runs_the_schedule_and_stops_cleanly(committed, tmp_path, stop):
    name, port = connection.settings_dict["NAME"], free_port()
    installation = Installation(tmp_path, database=name if SERVER else None, **PRODUCTION)
    if not SERVER:
        (tmp_path / "pawl.sqlite3").symlink_to(name)

    def get(path, **headers):
        link = http.client.HTTPConnection("127.0.0.1", port)
        link.request("GET", path, headers={"Host": HOST, **headers})
        with link.getresponse() as answer:
            return answer, answer.read()

    server = Process(installation.argv("serve", "--port", port), tmp_path / "serve.log", installation.env)
    try:
        server.wait_for("Pawl is at")
        wait_until(Job.objects.filter(kind="daily", state="done").exists, "the first day is done")
        assert json.loads(get("/health/")[1])["status"] == "ok"
        assert get("/admin/login/")[0].headers["Location"] == f"https://{HOST}/admin/login/"

        answer, _ = get("/admin/login/", **{"X-Forwarded-Proto": "https"})
        assert answer.status == 200 and "Secure" in answer.headers["Set-Cookie"]
        assert answer.headers["Strict-Transport-Security"].startswith("max-age=31536000")

        server.popen.send_signal(stop)
        assert server.popen.wait(60) == 0
        assert "Traceback" not in server.log.read_text()
    finally:
        server.kill()
