"""Counts the times that a step of a job was begun and never ended, so that one which kills its worker is given up.

The count is the length of a file in the data folder. In the database it would be rolled back with the step.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings

from common.errors import Refusal
from common.models import Job
from common.outages import is_transient

MOST = 5


@contextmanager
def counted(job: Job, step: str) -> Iterator[None]:
    """Enter this with the step's row locked: any try that is still counted is then a dead one."""
    path, is_cut_short = _folder() / f"{_name(job)}-{step}", False
    try:
        if _add_one(path) > MOST:
            raise Refusal(
                f"{step} was begun {MOST} times, and each time its process died or lost the database. The usual cause "
                "is a lack of memory. Give the worker more and retry, or discard a billing run and make it again with "
                "a lower PAWL_SHARD_SITES.",
                code="given_up",
            )
        yield
    except Exception as error:
        is_cut_short = is_transient(error)
        raise
    finally:
        if not is_cut_short:
            with suppress(OSError):
                path.unlink()


def forget(job: Job) -> None:
    for path in _folder().glob(f"{_name(job)}-*"):
        with suppress(OSError):
            path.unlink()


def _add_one(path: Path) -> int:
    try:
        path.parent.mkdir(mode=0o700, exist_ok=True)
        with path.open("ab", buffering=0) as file:
            file.write(b".")
            return file.tell()
    except OSError:  # A full data folder is no reason to stop billing.
        return 0


def _name(job: Job) -> str:
    """A restored database gives its ids again."""
    return f"{job.pk}-{job.created_at:%Y%m%d%H%M%S%f}"


def _folder() -> Path:
    return Path(settings.PAWL_HOME) / "tries"
