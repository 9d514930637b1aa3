"""Holds a process still at a chosen exchange with PostgreSQL, so that a fault can be done to it just there.

An exchange is a statement, a part of a COPY, a commit or a rollback. Only those inside the work are counted, by all the
processes that share the wire's folder, so no fault lands in a start-up or in the printing of a result.
"""

import json
import os
import shutil
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import psycopg

ROOT = f"{Path(__file__).parents[2]}/"
WORK = {"loading.load_file", "settling.settle", "runs.bill", "dispatch.queue_shards", "dispatch.take_shard"}
MOMENTS = BEFORE, IN_FLIGHT, AFTER = ("before it is sent", "in flight", "once it is answered")


class Point(NamedTuple):
    tally: str
    """work, issue, or commit."""
    number: int
    moment: str


class Landing(NamedTuple):
    pid: int
    backend: int
    place: str


class Wire:
    """The test's end."""

    def __init__(self, folder):
        self.folder = folder

    def set(self, point=None):
        """With no point, it only counts."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        (self.folder / "point").write_text(json.dumps(point))

    def counts(self):
        return Counter({path.stem: path.stat().st_size for path in self.folder.glob("*.tally")})

    def landing(self):
        path = self.folder / "landed"
        return Landing(*json.loads(path.read_text())) if path.exists() else None

    def release(self):
        (self.folder / "point").unlink(missing_ok=True)


def lay(folder):
    """The victim's end. Every exchange passes through psycopg's `wait`."""
    wait = psycopg.Connection.wait

    def watched(connection, steps, *args, **kwargs):
        point, places = _point(folder), list(_places())
        if point is False or not WORK.intersection(places):
            return wait(connection, steps, *args, **kwargs)
        is_commit = steps.__name__ == "_commit_gen"
        tally = "commit" if is_commit else "issue" if "issuing.issue" in places else "work"
        number = _count(folder, tally)
        if point and point[:2] == [tally, number]:
            place = next(place for place in places if not place.startswith("db."))
            landing = Landing(os.getpid(), connection.info.backend_pid, f"{place}{' (commit)' * is_commit}")
            steps = _stopping(steps, point[2], lambda: _stand(folder, landing))
        return wait(connection, steps, *args, **kwargs)

    psycopg.Connection.wait = watched


def _point(folder):
    try:
        return json.loads((folder / "point").read_text())
    except FileNotFoundError:
        return False


def _places():
    """Pawl's functions that are under way, the innermost first."""
    frame = sys._getframe()
    while frame := frame.f_back:
        path, name = frame.f_code.co_filename, frame.f_code.co_name
        if path.startswith(ROOT) and not path.startswith((f"{ROOT}tests/", f"{ROOT}.")) and name[0] != "<":
            yield f"{path.rpartition('/')[2].removesuffix('.py')}.{name}"


def _count(folder, tally):
    with (folder / f"{tally}.tally").open("ab", buffering=0) as file:
        file.write(b".")
        return file.tell()


def _stopping(steps, moment, stand):
    """psycopg's generator sends the statement, and then yields until it has the answer."""
    if moment == BEFORE:
        stand()
    try:
        waiting_for = next(steps)
        if moment == IN_FLIGHT:
            stand()
        while True:
            waiting_for = steps.send((yield waiting_for))
    except StopIteration as end:
        if moment != BEFORE:
            stand()  # It does nothing the second time.
        return end.value


def _stand(folder, landing):
    if (folder / "point").exists():
        (folder / "landing").write_text(json.dumps(landing))
        (folder / "landing").rename(folder / "landed")
    while (folder / "point").exists():
        time.sleep(0.02)
