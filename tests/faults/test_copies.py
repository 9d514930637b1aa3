"""Backups, and the move from SQLite to PostgreSQL."""

import re
import shutil
import uuid

import psycopg
import pytest

from tests.faults import manual, market
from tests.faults.books import EXACTLY, books, differences
from tests.faults.clients import Client
from tests.faults.plan import FULL
from tests.faults.rig import Rig, script
from tests.faults.tripwire import AFTER, Point
from tests.installation import SERVER, Installation
from tests.servers import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not SERVER, reason="Needs TEST_DATABASE_URL.")]


def exactly(installation):
    return installation.run(*script(EXACTLY)).stdout.splitlines()


def with_evidence(rig):
    """Gives a token, and the path in the API of a file that was attached with it."""
    (token,) = market.tokens(rig, ["AAA"])
    with rig.serve() as url:
        api = Client(url, token)
        api.attach(query := api.raise_query(), "The meter was read.")
        return token, api.get(f"queries/{query}/").json()["messages"][-1]["attachments"][0]["url"].removeprefix(url)


def test_a_backup_in_the_middle_of_a_run_restores_to_the_same_books(trials, summary, tmp_path, request):
    work, rig = trials.work("command", "billing run"), trials.rig
    rig.restore(work.stage)
    with_evidence(rig)
    rig.wire.set(Point("issue", work.counts["issue"] // 2, AFTER))
    command = rig.start("pawl", *work.arguments, wired=True)
    wait_until(rig.wire.landing, "invoices are being numbered")
    manual.follow(*manual.blocks("Back up"), rig, tmp_path)
    then = books(rig)
    rig.wire.release()
    command.ended()

    restored = Installation(tmp_path / "home", database=f"{rig.database}_restored", **market.ENV)
    request.addfinalizer(restored.drop)
    restore = manual.blocks("Restore")[0].replace("pawl_restored", restored.database)

    assert "Warning" not in manual.follow(restore, restored, tmp_path)
    assert differences(books(restored), then) == {}
    assert (restored.home / "secret-key").read_text() == (rig.home / "secret-key").read_text()
    restored.run(*work.arguments)
    assert differences(books(restored), books(rig)) == {}
    summary.add("Back up during an issue, on PostgreSQL", 1, "Restored, verified and billed on to the same books")


@pytest.mark.parametrize("rig", ["SQLite"], indirect=True)
def test_a_backup_of_sqlite_in_use_restores_to_the_same_books(rig, summary, tmp_path):
    rig.restore("opened")
    backup, restore = manual.blocks("On SQLite")
    with rig.connect() as writer:
        writer.execute("SELECT * FROM common_pulse").fetchall()  # While it is open, commits stay in the -wal file.
        with_evidence(rig)
        then = books(rig)
        writer.execute("UPDATE register_shipper SET name = 'Not committed'")
        manual.follow(backup, rig, tmp_path)
    restored = Installation(tmp_path / "home", postgresql=False)
    restored.home.rmdir()

    assert "Warning" not in manual.follow(restore, restored, tmp_path)
    assert differences(books(restored), then) == {}
    shutil.rmtree(restored.home / "documents")
    assert "The documents folder lacks 1 file: “evidence.txt” of Q-000001." in restored.run("verify").stderr
    summary.add("Back up during a write, on SQLite", 1, "Restored and verified, with the same books")


@pytest.mark.parametrize("rig", ["SQLite"], indirect=True)
def test_an_installation_moves_from_sqlite_whole_or_not_at_all(rig, summary, tmp_path, request):
    old, new = rig, Rig(tmp_path, **market.ENV)
    request.addfinalizer(new.drop)
    old.restore("opened")
    token, evidence = with_evidence(old)

    def refused(words, folder=old.home):
        done = new.run("move", "--from", folder, check=False)
        assert done.returncode == 1 and words in done.stderr, done.stderr

    def change(statement):
        with old.connect() as link, link:
            link.execute(statement)

    refused("There is no", new.folder)
    with old.connect() as reader:
        reader.execute("SELECT * FROM common_pulse").fetchall()
        refused("is in use")
    change("UPDATE django_migrations SET app = 'was-billing' WHERE app = 'billing'")
    refused("older than this release")
    change("UPDATE django_migrations SET app = 'billing' WHERE app = 'was-billing'")
    change(f"UPDATE billing_message SET author = '{'x' * 201}'")  # SQLite has no limit on length.
    refused("A row of billing_message is refused by PostgreSQL: value too long")
    assert new.query("SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == []
    change("UPDATE billing_message SET author = 'Zoë\t\\N\n'")
    change("UPDATE sqlite_sequence SET seq = 5000 WHERE name = 'common_load'")
    new.run("init")

    assert "and 1 file to" in new.run("move", "--from", old.home).stdout

    refused("already holds data")
    assert exactly(new) == exactly(old)
    kept = old.run("verify").stdout.split()[-1]
    assert new.run("verify", "--seal", kept).stdout.split()[-1] == kept
    with new.serve() as url:
        assert Client(url, token).get(evidence).body == b"The meter was read."
    with pytest.raises(psycopg.IntegrityError, match="never change"):
        new.query("DELETE FROM billing_line")
    new.run(*(load := ("load", "quantities", market.new_quantities(tmp_path))))
    assert new.query("SELECT max(id) FROM common_load")[0][0] > 5000
    if FULL:
        old.run(*load)
        assert new.run("bill", "2025-12").stdout == old.run("bill", "2025-12").stdout
        assert new.report("invoices") == old.report("invoices")
        new.run("verify")
    summary.add("Move the small market from SQLite", 1, "5 refusals. Then every value the same, and billing went on")


def test_the_demo_moves_as_the_manual_says(summary, tmp_path, request):
    old = Installation(tmp_path / "home", postgresql=False)
    old.run("demo", "--no-serve")
    new = Installation(old.home, database=f"pawl_test_{uuid.uuid4().hex}")
    request.addfinalizer(new.drop)
    commands = re.sub(r"(?<=createdb )pawl|(?<=///)pawl", new.database, *manual.blocks("Move from SQLite"))

    printed = manual.follow(commands, old, tmp_path)

    assert "Warning" not in printed and exactly(new) == exactly(old)
    summary.add("Move the demo from SQLite", 1, f"{printed.partition(' to ')[0]}. Every value the same, verified")
