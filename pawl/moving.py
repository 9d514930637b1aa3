"""Moving an installation from SQLite to PostgreSQL: every row of every model, and the files beside them."""

import filecmp
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.db import DataError, IntegrityError, connection, models, transaction
from django.db.migrations.loader import MigrationLoader

from billing import guards
from common import db, files
from common.errors import Refusal
from common.services.jobs import Progress, no_progress
from pawl import install, schema
from pawl.encoding import check_encoding

DATABASE, KEY = "pawl.sqlite3", "secret-key"


@dataclass(frozen=True)
class Moved:
    tables: int
    rows: int
    files: int


def move(old_home: Path, progress: Progress = no_progress) -> Moved:
    """One transaction fills the database of DATABASE_URL. The old installation is only read."""
    if connection.vendor != "postgresql":
        raise Refusal("Set DATABASE_URL to the PostgreSQL database that is to be filled.")
    check_encoding()
    old_home, kept = old_home.expanduser().resolve(), _models()
    with _source(old_home / DATABASE) as source, ExitStack() as undoing:
        with transaction.atomic():
            _empty_target(kept)
            rows = 0
            for done, model in enumerate(kept):
                progress(done, len(kept))
                rows += _copy_table(source, model)
            _check_references()
            install.install()  # It puts back the ledger's triggers, which would have refused the issued lines.
            copied = _copy_files(old_home, undoing)
        undoing.pop_all()
    with connection.cursor() as cursor:
        cursor.execute(f"ANALYZE {_tables(kept)}")
    return Moved(len(kept), rows, copied)


def _models() -> list[type[models.Model]]:
    every = apps.get_models(include_auto_created=True)
    return [model for model in every if model._meta.managed and not model._meta.proxy]


def _tables(kept: list[type[models.Model]]) -> str:
    return ", ".join(model._meta.db_table for model in kept)


@contextmanager
def _source(path: Path) -> Iterator[sqlite3.Connection]:
    """Held against all other processes, since whatever they wrote meanwhile would be left behind."""
    if not path.is_file():
        raise Refusal(f"There is no {path}. Name the old installation's PAWL_HOME with --from.")
    try:
        with closing(sqlite3.connect(path, timeout=2, isolation_level=None)) as source:
            source.execute("PRAGMA locking_mode=EXCLUSIVE")
            source.execute("BEGIN EXCLUSIVE")
            _check_release(source, path)
            yield source
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise Refusal(f"{path} is in use. Stop `pawl serve` and any command or worker, and try again.") from error
        raise Refusal(f"{path} cannot be read as Pawl's database: {error}. Nothing was moved.") from error


def _check_release(source: sqlite3.Connection, path: Path) -> None:
    applied = set(source.execute("SELECT app, name FROM django_migrations"))
    known = set(MigrationLoader(None).disk_migrations)
    if known - applied:
        raise Refusal(f"{path} is older than this release. Run `pawl init` on it first, with DATABASE_URL unset.")
    if applied - known:
        raise Refusal(f"{path} is from a later release. Upgrade Pawl first.")


def _empty_target(kept: list[type[models.Model]]) -> None:
    """It may be new, or hold only what `pawl init` puts there."""
    db.lock_facts()
    if tables := set(connection.introspection.table_names()):
        is_pawls = {"django_migrations", *(model._meta.db_table for model in kept)} == tables
        if not is_pawls or install.holds_data():
            name = connection.settings_dict["NAME"]
            raise Refusal(f"The database {name} already holds data. Make a new one with `createdb`, and use that.")
        install.check_installed()
    schema.create_if_empty()
    guards.remove(connection)
    with connection.cursor() as cursor:
        cursor.execute(f"TRUNCATE {_tables(kept)} RESTART IDENTITY")


def _copy_table(source: sqlite3.Connection, model: type[models.Model]) -> int:
    """PostgreSQL reads each value as SQLite keeps it: dates and JSON as text, times in UTC, and truth as 0 or 1."""
    table, fields = model._meta.db_table, [field.name for field in model._meta.local_concrete_fields]
    columns = ", ".join(db.column_of(model, field) for field in fields)
    try:
        db.insert_rows(model, fields, source.execute(f"SELECT {columns} FROM {table}"))
    except (DataError, IntegrityError) as error:
        raise _unfit(f"A row of {table}", error) from error
    (expected,), found = source.execute(f"SELECT count(*) FROM {table}").fetchone(), model._base_manager.count()
    if found != expected:
        raise Refusal(f"{table} has {expected:,} rows, but {found:,} arrived. Nothing was moved.")
    if serial := model._meta.auto_field:
        _continue_sequence(source, table, str(serial.column))
    return found


def _continue_sequence(source: sqlite3.Connection, table: str, column: str) -> None:
    """From the last id that was ever given, and not the highest that is left: runs and API cursors remember ids."""
    given = f"SELECT seq AS id FROM sqlite_sequence WHERE name = ? UNION SELECT max({column}) FROM {table}"
    if last := source.execute(f"SELECT max(id) FROM ({given})", [table]).fetchone()[0]:
        with connection.cursor() as cursor:
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [table, column, last])


def _check_references() -> None:
    try:
        connection.check_constraints()
    except IntegrityError as error:
        raise _unfit("A row", error) from error


def _unfit(what: str, error: Exception) -> Refusal:
    return Refusal(f"{what} is refused by PostgreSQL: {' '.join(str(error).split())} Nothing was moved.")


def _copy_files(old_home: Path, undoing: ExitStack) -> int:
    """Documents and waiting batches; and the key, so that log-ins and the API's cursors go on working."""
    home = Path(settings.PAWL_HOME)
    if home == old_home:
        return 0
    folders = [folder for folder in old_home.iterdir() if folder.is_dir() and not home.is_relative_to(folder)]
    found = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    for path in found:
        copy = home / path.relative_to(old_home)
        if not copy.exists():
            _copy_file(path, copy)
            undoing.callback(copy.unlink)
        elif not filecmp.cmp(path, copy, shallow=False):
            raise Refusal(f"{copy} is in the way of another file of that name. Nothing was moved.")
    if (old_home / KEY).exists():
        _copy_file(old_home / KEY, home / KEY)
    return len(found)


def _copy_file(path: Path, copy: Path) -> None:
    with files.writing(copy, f"A copy of {path}") as target, path.open("rb") as file:
        shutil.copyfileobj(file, target)
    shutil.copystat(path, copy)
