"""The manual's nginx configuration, in a real nginx, in front of Pawl's real server."""

import http.client
import re
import ssl
import sys

import pytest

from tests.installation import ROOT, Installation
from tests.production.tools import need, self_signed
from tests.servers import Process, free_port

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fetch(tmp_path_factory):
    nginx, folder = need("nginx"), tmp_path_factory.mktemp("nginx")
    outer, inner, (certificate, key) = free_port(), free_port(), self_signed(folder, "site")
    (site,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs" / "production.md").read_text(), re.DOTALL)
    for printed, ours in {
        "listen 443": f"listen 127.0.0.1:{outer}",
        "127.0.0.1:8000": f"127.0.0.1:{inner}",
        "/etc/ssl/pawl/fullchain.pem": str(certificate),
        "/etc/ssl/pawl/key.pem": str(key),
    }.items():
        assert printed in site
        site = site.replace(printed, ours)
    spools = "".join(f"{use}_temp_path {use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    alone = "daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}"
    (folder / "nginx.conf").write_text(f"{alone} http {{ access_log off; {spools} {site} }}")
    # With a broker named, the server does not run the schedule, and so needs no tables.
    pawl = Installation(folder, postgresql=False, PAWL_HTTPS="yes", REDIS_URL=f"redis://127.0.0.1:{free_port()}")
    server = Process(
        [sys.executable, "-m", "tests.production.breaking_site", str(inner)], folder / "pawl.log", pawl.env
    )
    proxy = Process([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], folder / "nginx.log")

    def fetch(path):
        link = http.client.HTTPSConnection("localhost", outer, context=ssl.create_default_context(cafile=certificate))
        try:
            link.request("GET", path)
            answer = link.getresponse()
            return answer.status, answer.read()
        finally:
            link.close()

    try:
        server.wait_for("Pawl is at")
        proxy.wait_for("getrlimit")  # It has opened its port by then.
        yield fetch
    finally:
        server.kill()
        proxy.kill()


def test_a_whole_download_arrives_whole(fetch):
    status, body = fetch("/rows/")

    assert (status, body.count(b"\n")) == (200, 10_000)


def test_a_download_that_breaks_halfway_is_seen_to_be_incomplete(fetch):
    with pytest.raises(http.client.IncompleteRead):
        fetch("/rows/?break")
