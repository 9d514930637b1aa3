"""The demo, built once for a whole test run and copied for each module that uses it.

To reuse one between runs, set TEST_DEMO_FOLDER to a folder that it may be kept in.
"""

import fcntl
import json
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.installation import SERVER, Installation


@dataclass
class Demo:
    installation: Installation
    printed: str
    url: str = ""

    def password(self, name):
        return re.search(rf"^  {name} +(\S+)$", self.printed, re.MULTILINE)[1]


def _built(folder):
    """Workers of one run share the folder; the first to arrive builds."""
    folder.mkdir(parents=True, exist_ok=True)
    record = folder / "built.json"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not record.exists():
            original = Installation(folder / "home")
            try:
                printed = original.run("demo", "--no-serve").stdout
            except BaseException:
                original.drop()
                raise
            record.write_text(json.dumps({"database": original.database, "printed": printed}))
    return json.loads(record.read_text())


def _shared_folder(config):
    base = config._tmp_path_factory.getbasetemp()
    return (base.parent if hasattr(config, "workerinput") else base) / "demo"


def pytest_sessionfinish(session):
    if SERVER and not hasattr(session.config, "workerinput"):
        folder = _shared_folder(session.config)
        if (folder / "built.json").exists():
            Installation(folder / "home", database=_built(folder)["database"]).drop()


@pytest.fixture(scope="module")
def demo(request, tmp_path_factory):
    """A copy of the demo that this module may change, served at `demo.url`."""
    kept = os.environ.get("TEST_DEMO_FOLDER")
    folder = Path(kept) / ("postgresql" if SERVER else "sqlite") if kept else _shared_folder(request.config)
    built = _built(folder)
    home = shutil.copytree(folder / "home", tmp_path_factory.mktemp("demo") / "home")
    installation = Installation(home, template=built["database"])
    try:
        with installation.serve() as url:
            yield Demo(installation, built["printed"], url)
    finally:
        installation.drop()
