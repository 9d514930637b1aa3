"""A full disk and a lost database, in this process. tests/faults does the same to real ones."""

import io
import os
import resource
import sqlite3
import threading
from contextlib import closing, contextmanager
from pathlib import Path
from unittest.mock import patch

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import InterfaceError, OperationalError, connection, transaction

from common import export, files, outages
from common.backoffice import registry
from common.errors import Refusal
from common.roles import Role
from register.models import Shipper
from tests.api.test_at_once import apart
from tests.servers import wait_until


@contextmanager
def room_for(size):
    """No file may grow past this size, which fails a write part of the way through as a full disk does."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        # A module that was first imported here would leave half of its compiled file, which no later process can read.
        with patch("sys.dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
def test_a_file_that_does_not_fit_leaves_the_old_one_and_no_part_of_itself(tmp_path, form, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    path, sheet = tmp_path / "report", export.Sheet("numbers", ["n"], [[n] for n in range(2_000)])
    path.write_text("The old one.")
    path.chmod(0o640)

    refused = pytest.raises(Refusal, match=r"report cannot be written: File too large\.$")
    with refused, room_for(4_000), files.output(path) as file:
        export.write(sheet, form, file)
    assert [(one, one.read_text()) for one in tmp_path.iterdir()] == [(path, "The old one.")]

    with files.output(path) as file:
        export.write(sheet, form, file)
    assert path.stat().st_size > 4_000 and path.stat().st_mode & 0o777 == 0o640


def test_a_link_and_a_device_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    for path in (tmp_path / "link", Path(os.devnull)):
        with files.output(path) as file:
            file.write(b"rows")

    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_bytes() == b"rows"
    assert Path(os.devnull).is_char_device()


def test_an_upload_that_does_not_fit_is_refused_on_its_form(client_as, settings, tmp_path):
    settings.PAWL_HOME, client = tmp_path, client_as(Role.OPERATOR)
    upload = SimpleUploadedFile("shippers.csv", b"code,name\n" + b"AAA,A shipper\n" * 500)

    with room_for(4_000):
        page = client.post("/admin/register/shipper/import/", {"import_file": upload})

    assert "The upload could not be stored: File too large." in page.text
    assert list((tmp_path / "uploads").iterdir()) == []


def test_a_workbook_that_cannot_be_unpacked_for_lack_of_room_is_not_blamed(db, tmp_path):
    rows = [[f"S{n:03}", "A shipper"] for n in range(500)]
    export.write_xlsx(export.Sheet("shippers", ["code", "name"], rows), tmp_path / "shippers.xlsx")

    with pytest.raises(CommandError, match=r"^A file cannot be written: File too large"), room_for(4_000):
        call_command("load", "shippers", tmp_path / "shippers.xlsx")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="Needs /dev/full.")
def test_a_command_whose_output_does_not_fit_says_so(db):
    full = io.TextIOWrapper(Path("/dev/full").open("wb", buffering=0))  # noqa: SIM115
    with pytest.raises(CommandError, match="A file cannot be written: No space left on device"), full:
        call_command("report", "invoices", stdout=full)


def test_a_page_that_loses_the_database_says_so_and_logs_no_traceback(client_as, monkeypatch, caplog):
    def lose(*_):
        raise InterfaceError("the connection is locked or lost")

    client = client_as(Role.OPERATOR)
    monkeypatch.setattr(registry, "panels", lose)
    page = client.get("/admin/")

    assert page.status_code == 503 and "The database is busy or down. Try again." in page.text
    assert "locked or lost" in caplog.text and "Traceback" not in caplog.text


def test_a_full_sqlite_file_is_an_outage_and_a_bad_statement_is_not():
    def refusal(statement):
        with pytest.raises(OperationalError) as raised, connection.wrap_database_errors:
            link.execute(statement)
        return outages.as_refusal(raised.value)

    if connection.vendor != "sqlite":
        pytest.skip("For SQLite.")
    with closing(sqlite3.connect(":memory:")) as link:
        link.execute("PRAGMA max_page_count=2")
        assert "disk is full" in str(refusal("CREATE TABLE big AS SELECT zeroblob(100000)"))
        assert refusal("SELECT * FROM nowhere") is None


def test_on_sqlite_a_writer_that_waits_gets_in_between_two_shards(committed):
    if connection.vendor != "sqlite":
        pytest.skip("PostgreSQL queues its own writers.")
    has_begun = threading.Event()

    def write():
        def note(execute, *arguments):
            has_begun.set()
            return execute(*arguments)

        connection.ensure_connection()
        with connection.execute_wrapper(note), transaction.atomic():
            Shipper.objects.create(code="API")

    writer = threading.Thread(target=apart(write))
    with transaction.atomic():
        writer.start()
        wait_until(has_begun.is_set, "the writer waits")
    with transaction.atomic():
        got_in = Shipper.objects.exists()
    writer.join()

    assert got_in
