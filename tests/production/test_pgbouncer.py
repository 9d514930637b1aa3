"""Pawl behind a real PgBouncer in transaction mode, which gives each transaction another server connection."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.installation import SERVER, Installation
from tests.market import WINTER
from tests.production.tools import need
from tests.servers import Process, free_port

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not SERVER, reason="Needs TEST_DATABASE_URL.")]

POOL_SIZE = 3
LOOK = """
import json, django
django.setup()
from django.db import connection, transaction
from settlement.models import DailyQuantity

def shown(*names):
    with connection.cursor() as cursor:
        return [cursor.execute(f"SHOW {name}").fetchone()[0] for name in names]

def read_between_other_queries():
    rows = DailyQuantity.objects.order_by("pk").iterator(1_000)
    return [(row.pk, row.gas_day) for place, row in enumerate(rows) if place % 500 or shown("jit")]

found, expected = {}, list(DailyQuantity.objects.order_by("pk").values_list("pk", "gas_day"))
found["rows"] = len(expected)
found["outside"] = read_between_other_queries() == expected
with transaction.atomic():
    found["inside"] = read_between_other_queries() == expected
    found["settings"] = shown("jit", "client_connection_check_interval")
found["zones"] = sorted({shown("TimeZone")[0] for _ in range(6)})
print(json.dumps(found))
"""
LOSE_THE_CONNECTION = """
import json, os, socket, django
django.setup()
from django.db import OperationalError, connection, transaction
from register.models import Shipper

def count():
    try:
        with transaction.atomic():
            return Shipper.objects.count()
    except OperationalError:
        return None

before = count()
with socket.socket(fileno=os.dup(connection.connection.fileno())) as own:
    own.shutdown(socket.SHUT_RDWR)
print(json.dumps([before, count(), count(), connection.get_autocommit()]))
"""


def look(pawl, script=LOOK):
    done = subprocess.run([sys.executable, "-c", script], env=pawl.env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def direct(tmp_path_factory):
    pawl = Installation(tmp_path_factory.mktemp("direct"))
    pawl.env.pop("PGOPTIONS", None)  # The suite's own, which PgBouncer would refuse.
    with pawl.connect() as link:
        link.execute(f"ALTER DATABASE {pawl.database} SET TimeZone = 'Europe/London'")
    yield pawl
    pawl.drop()


def in_every_server_connection(url, statement):
    """Transactions that are open together each have one."""
    links = [psycopg.connect(url, options="") for _ in range(POOL_SIZE)]
    try:
        return [link.execute(statement).fetchone() for link in links]
    finally:
        for link in links:
            link.commit()
            link.close()


@pytest.fixture(scope="module")
def pooled(direct, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("pooled"), free_port()
    with direct.connect() as link:
        server = f"host={link.info.host} port={link.info.port} user={link.info.user}"
        server += f" password='{link.info.password}'" * bool(link.info.password)
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\npawl = {server} dbname={direct.database}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
        f"pool_mode = transaction\ndefault_pool_size = {POOL_SIZE}\nserver_round_robin = 1\n"
        + "user = nobody\n"
        * (os.geteuid() == 0)
    )
    pgbouncer = Process([need("pgbouncer"), "pgbouncer.ini"], folder / "pgbouncer.log")
    pawl = Installation(folder, postgresql=False, DATABASE_URL=f"postgresql://pawl@127.0.0.1:{port}/pawl")
    pawl.env.pop("PGOPTIONS", None)
    try:
        pgbouncer.wait_for("process up")
        in_every_server_connection(pawl.env["DATABASE_URL"], "SELECT 1")
        pawl.run("init")
        for kind in ("shippers", "supply-points", "quantities"):
            pawl.run("load", kind, WINTER / f"{kind}.csv")
        yield pawl
    finally:
        pgbouncer.kill()


def test_two_people_bill_one_month_through_the_pool_and_the_books_are_right(pooled, direct):
    with ThreadPoolExecutor() as people:
        list(people.map(lambda _: pooled.run("bill", "2026-01"), range(2)))

    charges = pooled.report("charges")
    assert {"ZCA", "SRA"} <= {line["code"] for line in charges}
    assert charges == direct.report("charges")
    assert "problem" not in pooled.run("verify").stdout


@pytest.mark.parametrize("way", ["pooled", "direct"])
def test_long_results_and_settings_are_the_same_with_and_without_the_pool(pooled, request, way):
    found = look(request.getfixturevalue(way))

    assert found.pop("rows") > 5_000
    assert found == {"outside": True, "inside": True, "settings": ["off", "1s"], "zones": ["UTC"]}


def test_nothing_is_left_on_a_server_connection_for_its_next_client(pooled):
    look(pooled)

    left = (
        "SELECT (SELECT count(*) FROM pg_settings WHERE source = 'session' AND name <> ALL('{TimeZone,"
        "client_encoding,application_name,DateStyle}')),"  # PgBouncer sets these for each client.
        " (SELECT count(*) FROM pg_cursors WHERE is_holdable), (SELECT count(*) FROM pg_prepared_statements),"
        " (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())"
    )
    assert in_every_server_connection(pooled.env["DATABASE_URL"], left) == [(0, 0, 0, 0)] * POOL_SIZE


def test_a_transaction_that_cannot_begin_does_not_spoil_the_next(pooled):
    assert look(pooled, LOSE_THE_CONNECTION) == [3, None, 3, True]


def test_pgoptions_can_turn_jit_on_again(pooled, direct, monkeypatch):
    monkeypatch.setitem(direct.env, "PGOPTIONS", "-c jit=on")

    assert look(direct)["settings"] == ["on", "1s"]
