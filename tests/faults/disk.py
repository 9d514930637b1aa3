"""A real file system of 1 MB, to fill. It is mounted in a namespace of its own, and ends with its process."""

import errno
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.servers import Process, wait_until

MOUNT = 'mount -t tmpfs -o size=1m tmpfs "$0" && echo mounted && exec sleep 3600'


@contextmanager
def small_disk(folder):
    if not shutil.which("unshare"):
        pytest.skip("Needs unshare. tests/common/test_outages.py does without it.")
    holder = Process(["unshare", "--map-root-user", "--mount", "sh", "-c", MOUNT, folder], folder / "mount.log")
    try:
        wait_until(lambda: "mounted\n" in holder.log.read_text() or not holder.alive, "the disk is mounted")
        if not holder.alive:
            pytest.skip(f"A tmpfs is not allowed here: {holder.log.read_text()}")
        yield Path(f"/proc/{holder.popen.pid}/root{folder}")
    finally:
        holder.kill()


@contextmanager
def filled(disk, but_for):
    """So many bytes are left, so that a write can get part of the way."""
    ballast = disk / "ballast"
    with ballast.open("wb", buffering=0) as file:
        file.write(bytes(2 << 20))
        with pytest.raises(OSError, match=f"Errno {errno.ENOSPC}"):
            file.write(b".")
        file.truncate(file.tell() - but_for)
    yield
    ballast.unlink()


def files_on(disk):
    return {path: path.read_bytes() for path in disk.rglob("*") if path.is_file() and path.name != "ballast"}
