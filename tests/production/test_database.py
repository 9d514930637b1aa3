"""The database's encoding, the width of its ids, and a backup of SQLite in use."""

import os
import re
import sqlite3
import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from django.apps import apps
from django.db import models

from pawl.encoding import CREATEDB_OPTIONS
from tests.faults import manual
from tests.installation import ROOT, SERVER, Installation, on_server
from tests.production.tools import need
from tests.servers import wait_until

postgresql = pytest.mark.skipif(not SERVER, reason="Needs TEST_DATABASE_URL.")
FILL_THEN_UPGRADE = """
import django
django.setup()
from tests.market import command
from tests.pawl import releases
releases.restore(releases.record_of(1))
command("init")
"""


@pytest.mark.slow
@postgresql
@pytest.mark.parametrize(("encoding", "tables"), [("SQL_ASCII", False), ("LATIN1", True)])
def test_a_database_that_is_not_utf8_is_refused_with_a_cure_that_works(tmp_path, request, encoding, tables):
    name = f"pawl_test_{uuid.uuid4().hex}"
    on_server(f"CREATE DATABASE {name} ENCODING {encoding} LOCALE 'C' TEMPLATE template0")
    wrong, right = Installation(tmp_path, database=name), Installation(tmp_path, database=f"{name}_utf8")
    request.addfinalizer(wrong.drop)
    request.addfinalizer(right.drop)
    if tables:
        with wrong.connect() as link:
            link.execute("CREATE TABLE kept AS SELECT '£5' AS price")

    for command in ("init", "move", "verify"):
        refused = wrong.run(command, check=False)
        assert refused.returncode == 1 and f"has the encoding {encoding}, and Pawl needs UTF8" in refused.stderr
    assert wrong.query("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'") == [(int(tables),)]

    manual.follow(refused.stderr.partition("\n")[2], wrong, tmp_path)
    if tables:
        assert right.query("SELECT price FROM kept") == [("£5",)]
    else:
        assert "is ready" in right.run("init").stdout


def test_the_manual_makes_every_database_utf8():
    lines = [line for line in (ROOT / "docs" / "production.md").read_text().splitlines() if "$ createdb" in line]

    assert lines and all(line.endswith(CREATEDB_OPTIONS) for line in lines)


def test_every_id_that_pawl_counts_is_64_bit():
    ours = [model for model in apps.get_models() if (ROOT / model._meta.app_label).is_dir()]
    counted = {model._meta.db_table: model._meta.auto_field for model in ours if model._meta.auto_field}

    assert {"settlement_historicaldailyquantity", "common_historicaluser_groups"} <= counted.keys()
    assert [table for table, field in counted.items() if not isinstance(field, models.BigAutoField)] == []


@pytest.mark.slow
@postgresql
def test_an_upgraded_history_goes_on_past_the_last_32_bit_id(tmp_path, request):
    pawl = Installation(tmp_path)
    request.addfinalizer(pawl.drop)
    subprocess.run([pawl.argv()[0], "-c", FILL_THEN_UPGRADE], env=pawl.env, check=True)
    kinds = pawl.query("SELECT DISTINCT data_type::text FROM pg_sequences WHERE sequencename LIKE '%historical%'")
    pawl.query(f"SELECT setval(pg_get_serial_sequence('register_historicalshipper', 'history_id'), {2**31 - 1})")
    (tmp_path / "shippers.csv").write_text("code,name\nNEW,New Gas\n")

    pawl.run("load", "shippers", tmp_path / "shippers.csv")

    assert kinds == [("bigint",)]
    assert pawl.query("SELECT history_id FROM register_historicalshipper WHERE code = 'NEW'") == [(2**31,)]


@pytest.mark.slow
def test_the_manuals_backup_of_sqlite_ends_while_it_is_written_to_and_can_be_repeated(tmp_path):
    need("sqlite3")
    pawl = Installation(tmp_path / "home", postgresql=False)
    backup = manual.blocks("On SQLite")[0]
    with ThreadPoolExecutor() as shell, pawl.connect() as writer:
        writer.executescript(
            "PRAGMA journal_mode=WAL; CREATE TABLE ticks (tick); CREATE TABLE lines AS WITH RECURSIVE numbers (n) AS"
            " (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 100000) SELECT zeroblob(1000) FROM numbers"
        )
        taken = shell.submit(manual.follow, backup * 2, pawl, tmp_path)
        wait_until(lambda: writer.executescript("INSERT INTO ticks VALUES (1)") and taken.done(), "the backup ends")
        taken.result()

    with closing(sqlite3.connect(tmp_path / "pawl-backup.sqlite3")) as copy:
        assert copy.execute("SELECT count(*), (SELECT count(*) > 0 FROM ticks) FROM lines").fetchall() == [(100_000, 1)]


def test_the_manuals_backup_of_sqlite_keeps_the_last_one_if_pawl_home_is_the_wrong_folder(tmp_path):
    need("sqlite3")
    (backup := tmp_path / "pawl-backup.sqlite3").write_text("The last good one")
    (wrong := tmp_path / "wrong").mkdir()
    (copy,) = re.findall(r"\$ (sqlite3 .*)", (ROOT / "docs" / "production.md").read_text())

    done = subprocess.run(copy, shell=True, cwd=tmp_path, env=os.environ | {"PAWL_HOME": str(wrong)})

    assert done.returncode and not list(wrong.iterdir())
    assert backup.read_bytes() == b"The last good one"
