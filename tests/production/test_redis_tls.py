"""A real Redis that speaks only TLS, with a certificate for localhost from an authority of its own."""

import json
import subprocess
import sys

import pytest

from tests import servers
from tests.installation import Installation
from tests.production.tools import need, self_signed

pytestmark = pytest.mark.slow

PASSWORD = "hun/te;r#2"
TRY_EACH = """
import json, os, sys
from importlib import reload
import django
django.setup()
from django.conf import settings
from common.api import rates
from common.services import broker
from pawl.settings import work

def celery_connects():
    try:
        with broker.celery_app().connection_for_read(transport_options={"max_retries": 0}) as link:
            return link.default_channel.client.ping()
    except Exception as error:
        assert "certificate verify failed" in str(error), error
        return False

found = []
for os.environ["REDIS_URL"] in sys.argv[1:]:
    settings.REDIS_URL = reload(work).REDIS_URL
    rates._count_in_file = lambda caller, minute: 0
    found.append([broker.backlog() == 0, rates.count("AAA", 0) > 0, celery_connects()])
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    """Its port, and its authority's file."""
    folder, port = tmp_path_factory.mktemp("redis"), servers.free_port()
    certificate, key = self_signed(folder, "redis")
    argv = [need("redis-server"), "--bind", "127.0.0.1", "--port", "0", "--save", "", "--requirepass", PASSWORD]
    argv += ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    server = servers.Process(argv, folder / "redis.log")
    try:
        server.wait_for("Ready to accept connections")
        yield port, certificate
    finally:
        server.kill()


def test_every_client_checks_the_certificate_and_the_name_unless_told_not_to(redis, tmp_path):
    port, authority = redis
    stranger, _ = self_signed(tmp_path, "stranger")
    named, numbered = f"localhost:{port}/0", f"127.0.0.1:{port}/0"
    connects = {
        named: False,
        f"{named}?ssl_cert_reqs=CERT_REQUIRED": False,
        f"{named}?ssl_ca_certs={stranger}": False,
        f"{named}?ssl_ca_certs={authority}": True,
        f"{named}?ssl_ca_certs={authority}&ssl_cert_reqs=CERT_REQUIRED": True,
        f"{named}?ssl_ca_certs={authority}&ssl_cert_reqs=required": True,
        f"{numbered}?ssl_ca_certs={authority}": False,
        f"{numbered}?ssl_ca_certs={authority}&ssl_check_hostname=no": True,
        f"{numbered}?ssl_cert_reqs=CERT_NONE": True,
        f"{numbered}?ssl_cert_reqs=none": True,
    }
    argv = [sys.executable, "-c", TRY_EACH, *(f"rediss://:{PASSWORD}@{place}" for place in connects)]

    done = subprocess.run(argv, env=Installation(tmp_path, postgresql=False).env, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert dict(zip(connects, json.loads(done.stdout), strict=True)) == {
        place: [expected] * 3 for place, expected in connects.items()
    }
    assert "hun" not in done.stderr


@pytest.mark.parametrize(
    ("process", "trusted", "words"),
    [
        ("worker", True, " ready."),
        ("worker", False, "certificate verify failed"),
        ("beat", False, "certificate verify failed"),
    ],
)
def test_a_worker_and_beat_use_only_a_redis_that_they_trust(redis, tmp_path, process, trusted, words):
    port, authority = redis
    url = f"rediss://:{PASSWORD}@localhost:{port}/1" + f"?ssl_ca_certs={authority}" * trusted
    pawl = Installation(tmp_path, postgresql=False, REDIS_URL=url, PAWL_TICK_SECONDS="1")
    running = servers.celery(pawl, process, process, *(("--pool", "solo") if process == "worker" else ()))
    try:
        log = running.wait_for(words).log.read_text()
    finally:
        running.kill()

    assert "hun" not in log and "insecure" not in log
