"""Errors that are no fault of Pawl's or of its user's: the database went away, or a disk is full."""

import errno

from django.db import InterfaceError, OperationalError, connection

from common.errors import Refusal

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_transient(error: BaseException) -> bool:
    """A lost connection, a restart, a deadlock or a busy file, as against a fault that would come again."""
    if not isinstance(error, OperationalError | InterfaceError):
        return False
    if connection.vendor == "sqlite":
        return "locked" in str(error)
    state = getattr(error.__cause__, "sqlstate", None)
    return state is None or state.startswith(("08", "40", "57P"))


def full_disk_error(error: BaseException | None) -> OSError | None:
    """The full disk behind an error. A library may have wrapped it, or have failed again as it tidied up."""
    while error is not None and not (isinstance(error, OSError) and error.errno in _NO_ROOM):
        error = error.__cause__ or error.__context__
    return error


def as_refusal(error: BaseException) -> Refusal | None:
    """An outage in plain words, which name no host or path. None for any other error."""
    if is_transient(error):
        return Refusal("The database is busy or down. Try again.", code="unavailable")
    if isinstance(error, OperationalError) and _is_database_full(error):
        return Refusal("The database's disk is full. Try again once there is room.", code="not_stored")
    if full := full_disk_error(error):
        return Refusal(f"A file cannot be written: {full.strerror}. Try again once there is room.", code="not_stored")
    return None


def _is_database_full(error: OperationalError) -> bool:
    cause = error.__cause__
    return getattr(cause, "sqlstate", None) == "53100" or getattr(cause, "sqlite_errorname", None) == "SQLITE_FULL"


def cause_of(error: BaseException) -> str:
    """The first line of a database's message. The rest is guesswork about the server."""
    return " ".join(str(error).strip().partition("\n")[0].split())
