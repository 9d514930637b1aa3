"""Writing a file so that it is there whole, or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from common.errors import Refusal
from common.outages import full_disk_error


@contextmanager
def writing(path: Path, called: str = "The file") -> Iterator[BinaryIO]:
    """A file for the data folder, in a subfolder that is made if need be. `called` names it in a refusal."""
    with _refusing(f"{called} could not be stored"):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with _whole(path) as file:
            yield file


@contextmanager
def output(path: Path) -> Iterator[BinaryIO]:
    """A file that a user named. A link, a pipe or a device is written through, since it must not be replaced."""
    with _refusing(f"{path} cannot be written"):
        is_plain = path.is_file() and os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
        with _whole(path) if not path.is_symlink() and (is_plain or not path.exists()) else path.open("wb") as file:
            yield file


@contextmanager
def _whole(path: Path) -> Iterator[BinaryIO]:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(path, draft)
            yield file
            # The database is about to promise that it is there, even after a power cut.
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        _sync(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def _sync(folder: Path) -> None:
    with suppress(OSError):  # Not every system can.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def _refusing(failure: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if cause := error if isinstance(error, OSError) else full_disk_error(error):
            raise Refusal(f"{failure}: {cause.strerror or cause}.", code="not_stored") from error
        raise
