"""Installs the built wheel in a new environment, with no extras, and uses it as docs/production.md says.

It bills a month through PostgreSQL, Redis, a worker and beat, and then runs the demo. The commands and settings are
read from the manual. It needs `redis-server`, `curl`, and a PostgreSQL server on which it may make a database: the one
that TEST_DATABASE_URL names, or else the local one.
"""

import argparse
import csv
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
import uuid
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from decimal import Decimal
from http.cookiejar import CookieJar, DefaultCookiePolicy
from pathlib import Path
from urllib.parse import urlencode, urljoin
from urllib.request import HTTPCookieProcessor, OpenerDirector, ProxyHandler, build_opener

from psycopg.conninfo import conninfo_to_dict

ROOT = Path(__file__).resolve().parent.parent
MANUAL = (ROOT / "docs" / "production.md").read_text()
WINTER = ROOT / "tests" / "cases" / "winter"
MONTH = "2026-01"
PASSWORD = "a password for the check"
PATIENCE_SECONDS = 600
IMPORT_EVERY_MODULE = """
import django, importlib, pkgutil
django.setup()
for app in {packages}:
    for module in pkgutil.walk_packages(importlib.import_module(app).__path__, app + "."):
        importlib.import_module(module.name)
"""
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


class Shell:
    """Runs commands in one folder, and fails as soon as one of them does, or a server that it started stops."""

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self.folder, self.cleanup = folder, cleanup
        self.servers: dict[str, subprocess.Popen[bytes]] = {}
        foreign = ("PAWL_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "PYTHONPATH", "DJANGO_", "CELERY_")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        server = conninfo_to_dict(os.environ.get("TEST_DATABASE_URL", ""))
        self.env |= {f"PG{name.upper()}": str(value) for name, value in server.items() if name != "dbname"}
        self.env["no_proxy"] = ",".join(filter(None, ["127.0.0.1", self.env.get("no_proxy")]))
        self.preamble = ""

    def _spawn(self, name: str, commands: str) -> subprocess.Popen[bytes]:
        with (self.folder / f"{name}.log").open("w") as log:
            argv = ["bash", "-ec", f"{self.preamble}\n{commands}"]
            process = subprocess.Popen(
                argv, cwd=self.folder, env=self.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
            )
        self.cleanup.callback(_end, process)
        return process

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text()

    def start(self, name: str, command: str) -> None:
        self.servers[name] = self._spawn(name, f"exec {command}")

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        give_up_at = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            for name, server in self.servers.items():
                if server.poll() is not None:
                    sys.exit(f"The {name} stopped:\n{self.log(name)}")
            if time.monotonic() > give_up_at:
                sys.exit(f"Gave up waiting for {what}.\n" + "\n".join(map(self.log, self.servers)))
            time.sleep(0.2)

    def succeeds(self, commands: str) -> bool:
        process = self._spawn("command", commands)
        self.wait_until(lambda: process.poll() is not None, commands)
        return process.returncode == 0

    def run(self, commands: str) -> str:
        if not self.succeeds(commands):
            sys.exit(f"{commands}\nfailed:\n{self.log('command')}")
        return self.log("command")


def _end(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def section(heading: str, changes: dict[str, str]) -> str:
    """A part of the manual, with the check's own paths, ports and names in place of those that it prints."""
    text = MANUAL.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    for printed, ours in changes.items():
        if printed not in text:
            sys.exit(f"The manual's section {heading!r} no longer has {printed!r}.")
        text = text.replace(printed, ours)
    return text


def commands(text: str) -> list[str]:
    return re.findall(r"^    \$ (.*)$", text, re.MULTILINE)


def install(shell: Shell, source: str | None, lowest: bool, database: str) -> None:
    if source is None:
        subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", shell.folder, ROOT], check=True)
        source = str(next(shell.folder.glob("*.whl")))
    pins = ROOT / "constraints.txt"
    if lowest:
        bounds = re.findall(r"^([\w-]+)\S*>=([\w.]+)", "\n".join(PROJECT["project"]["dependencies"]), re.MULTILINE)
        (pins := shell.folder / "lowest.txt").write_text("".join(f"{name}=={least}\n" for name, least in bounds))
    changes = {
        "createdb pawl": f"createdb {database}",
        "python3 -m": f"'{sys.executable}' -m",
        "~/": f"{shell.folder}/",
        "/path/to/the/checkout": f"--quiet --no-compile --constraint '{pins}' '{source}'",
    }
    shell.run("\n".join(commands(section("Install", changes))))


def set_up(shell: Shell, database: str) -> None:
    port = free_port()
    shell.start("Redis server", f"redis-server --bind 127.0.0.1 --port {port} --save ''")
    changes = {
        "/var/lib/pawl": str(shell.folder),
        "~/": f"{shell.folder}/",
        "postgresql:///pawl": f"postgresql:///{database}",
        "127.0.0.1:6379": f"127.0.0.1:{port}",
        "smtp+tls://USER:PASSWORD@mail.network.example:587": f"filemail:///{shell.folder}/mail",
        "createsuperuser": "createsuperuser --noinput --username first --email first@network.example",
        "check --deploy": "check --deploy --fail-level WARNING",
    }
    text = section("Settings", changes)
    # Beat need not be waited for, and `pawl bill` must not tire of waiting for the worker and do the work itself.
    haste = f"PAWL_TICK_SECONDS=2\nPAWL_WORKER_WAIT_SECONDS={PATIENCE_SECONDS}\n"
    (shell.folder / "env").write_text(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)[0] + haste)
    shell.env["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
    shell.preamble, *steps = commands(text)
    shell.run("\n".join(steps))


def start_services(shell: Shell) -> str:
    """Gives the site's address, once its health check says that beat and a worker are both at work."""
    port = free_port()
    services = commands(section("Services", {"--port 8000": f"--port {port}"}))
    for name, command in zip(("site", "worker", "beat"), services, strict=True):
        shell.start(name, command)
    url = f"http://127.0.0.1:{port}"
    (health,) = commands(section("Health", {"https://pawl.network.example": url}))
    shell.wait_until(lambda: shell.succeeds(health) or time.sleep(1), "the health check to pass")
    return url


def bill_a_month(shell: Shell) -> None:
    for file in WINTER.glob("*.csv"):
        shutil.copy(file, shell.folder)
    shell.run("\n".join(commands(section("Bill a month", {}))))
    billed = totals([shell.folder / "charges.csv"])
    expected = totals([WINTER / "expected" / "capacity.csv", WINTER / "expected" / "0665.csv"])
    if not billed or billed != expected:
        sys.exit(f"These charges are not as expected: {sorted(billed.items() ^ expected.items())}")
    query = "SELECT worker FROM common_shard JOIN billing_run USING (job_id) WHERE billing_run.state = 'issued'"
    doers = shell.run(f'psql "$DATABASE_URL" --no-psqlrc --tuples-only --command "{query}"')
    if {_group_of(int(pid)) for pid in re.findall(r"\d+$", doers, re.MULTILINE)} != {shell.servers["worker"].pid}:
        sys.exit(f"The month was not billed by the worker, but by:\n{doers}")
    print(f"A worker billed {MONTH}: {len(billed)} charges, £{sum(billed.values()):,} net, each as expected.")


def _group_of(pid: int) -> int | None:
    with suppress(ProcessLookupError):
        return os.getpgid(pid)
    return None


def totals(files: Iterable[Path]) -> dict[tuple[str, ...], Decimal]:
    found: dict[tuple[str, ...], Decimal] = Counter()
    for file in files:
        for row in csv.DictReader(file.read_text("utf-8-sig").splitlines()):
            if row["billing_month"] == MONTH:
                found[row["mprn"], row["shipper"], row["code"]] += Decimal(row["amount"])
    return {key: amount for key, amount in found.items() if amount}


def log_in(url: str, name: str, password: str, headers: dict[str, str]) -> tuple[OpenerDirector, str]:
    """Gives a browser, and the home page."""
    cookies = CookieJar(DefaultCookiePolicy(secure_protocols=("http", "https")))
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(cookies))
    browser.addheaders += headers.items()
    with browser.open(f"{url}/admin/login/") as form:
        token = re.findall(r'name="csrfmiddlewaretoken" value="([^"]+)"', form.read().decode())[0]
    fields = {"username": name, "password": password, "csrfmiddlewaretoken": token}
    with browser.open(form.url, urlencode(fields).encode()) as home:
        if home.url != f"{url}/admin/":
            sys.exit(f"{name} could not log in.")
        return browser, home.read().decode()


def download_the_invoices(url: str) -> None:
    as_from_nginx = {"X-Forwarded-Proto": "https", "Origin": url.replace("http:", "https:")}
    browser, _ = log_in(url, "first", PASSWORD, as_from_nginx)
    archive = zipfile.ZipFile(io.BytesIO(browser.open(f"{url}/admin/month-end/?month={MONTH}").read()))
    if archive.testzip() or {Path(name).suffix for name in archive.namelist()} != {".csv", ".pdf", ".txt", ".xlsx"}:
        sys.exit(f"The month's ZIP is damaged, or lacks a kind of file. It has {archive.namelist()}.")
    print(f"The site gave the month's ZIP, with its {len(archive.namelist())} files.")


def check_demo(shell: Shell) -> None:
    shell.wait_until(lambda: "Pawl is at" in shell.log("demo"), "the demo")
    url = re.findall(r"Pawl is at (http://[\d.:]+)", shell.log("demo"))[0]
    browser, home = log_in(url, "operator", re.findall(r"(?m)^  operator +(\S+)$", shell.log("demo"))[0], {})
    ratchet = re.findall(r'href="(/admin/ratchets/ratchet/\d+/change/)"', home)[0]
    assets = set(re.findall(r'"(/static/[^"]+)"', browser.open(urljoin(url, ratchet)).read().decode()))
    if not {"/static/unfold/css/styles.css", "/static/pawl/css/base.css"} <= assets:
        sys.exit(f"A ratchet's page lacks its styles. It has {sorted(assets)}.")
    for asset in assets:
        if not browser.open(urljoin(url, asset)).read():
            sys.exit(f"{asset} is empty.")
    print(f"The demo served a ratchet's page, with its {len(assets)} styles, scripts and pictures.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", help="What to install in place of a new wheel, such as a git URL.")
    parser.add_argument("--lowest", action="store_true", help="Use the lowest versions that pyproject.toml allows.")
    options, database = parser.parse_args(), f"pawl_wheel_{uuid.uuid4().hex}"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the servers are ended then too.
    with ExitStack() as cleanup:
        shell = Shell(Path(cleanup.enter_context(tempfile.TemporaryDirectory())), cleanup)
        cleanup.callback(subprocess.run, ["dropdb", "--if-exists", "--force", database], env=shell.env)
        install(shell, options.source, options.lowest, database)
        shell.env["PYTHONTZPATH"] = ""  # As on a machine with no time zone files of its own.
        shell.start("demo", "env PAWL_HOME=demo venv/bin/pawl demo --port 0")  # It is built meanwhile.
        set_up(shell, database)
        url = start_services(shell)
        bill_a_month(shell)
        download_the_invoices(url)
        packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
        (shell.folder / "every_module.py").write_text(IMPORT_EVERY_MODULE.format(packages=packages))
        shell.run("DJANGO_SETTINGS_MODULE=pawl.settings python every_module.py")
        check_demo(shell)


if __name__ == "__main__":
    main()
