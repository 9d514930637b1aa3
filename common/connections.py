"""What each new connection to the database is given, so that no process can keep the others out for long."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from django.db.backends.base.base import BaseDatabaseWrapper

# Otherwise the locks of a process that has died are held until its statement ends, and those of a machine that has
# vanished for two hours. The last is refused by a server on Windows.
_WATCH_THE_CLIENT = {
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "3",
    "client_connection_check_interval": "1s",
}


def prepare(connection: BaseDatabaseWrapper, **_: Any) -> None:
    if connection.vendor == "postgresql":
        if not getattr(connection, "behind_pooler", False):  # `common.postgresql` then does it for each transaction.
            apply_settings(connection, "SESSION")
    elif _in_turn not in connection.execute_wrappers:
        connection.execute_wrappers.insert(0, _in_turn)  # Django's own come off the other end.


def apply_settings(connection: BaseDatabaseWrapper, scope: Literal["SESSION", "LOCAL"]) -> None:
    """PostgreSQL is told by a statement, since PgBouncer refuses a connection that has start-up options."""
    # Compiling a plan costs more than any of Pawl's queries gains by it, above all just after a large load.
    jit = {} if "jit=" in connection.connection.info.options else {"jit": "off"}
    statements = " ".join(
        f"BEGIN SET {scope} {name} = '{value}'; EXCEPTION WHEN invalid_parameter_value THEN END;"
        for name, value in (_WATCH_THE_CLIENT | jit).items()
    )
    with connection.wrap_database_errors:
        connection.connection.execute(f"DO $$ BEGIN {statements} END $$")


def _in_turn(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: dict[str, Any]) -> Any:
    """SQLite's writers do not queue: each looks again now and then, and one that has just committed always wins.

    So a writer holds a turnstile while it waits, and the one that has just committed must wait behind it.
    """
    if not sql.startswith("BEGIN") or sql == "BEGIN DEFERRED":  # The latter is a snapshot, which only reads.
        return execute(sql, params, many, context)
    with _turnstile(Path(f"{context['connection'].settings_dict['NAME']}-turn")):
        return execute(sql, params, many, context)


@contextmanager
def _turnstile(path: Path) -> Iterator[None]:
    with ExitStack() as holding:
        with suppress(ImportError, OSError):  # Without it, as on Windows, writers are as safe, but less fair.
            import fcntl

            fcntl.flock(holding.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield
