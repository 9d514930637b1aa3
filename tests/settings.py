"""The real settings, in a data folder of the tests' own. `TEST_DATABASE_URL` runs the suite on PostgreSQL."""

import atexit
import os
import shutil
import tempfile

# Whatever installation this shell is pointed at, the tests must never touch it.
for name in [
    name for name in os.environ if name.startswith("PAWL_") or name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL")
]:
    del os.environ[name]
os.environ["PAWL_HOME"] = tempfile.mkdtemp(prefix="pawl-tests-")
atexit.register(shutil.rmtree, os.environ["PAWL_HOME"], ignore_errors=True)
os.environ.setdefault("PGOPTIONS", "-c synchronous_commit=off")  # No test stops the server itself.
os.environ.setdefault("POLARS_MAX_THREADS", "1")  # Frames are small here, and other tests have the other processors.
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")

from pawl.settings import *  # noqa: E402, F403
from pawl.settings import DATABASES, PAWL_HOME  # noqa: E402

# A file, as in real use, so that threads and a live server share it; a name that no other test run has.
DATABASES["default"]["TEST"] = {
    "NAME": f"pawl_test_{os.getpid()}" if os.environ["DATABASE_URL"] else str(PAWL_HOME / "test.sqlite3")
}
if not os.environ["DATABASE_URL"]:
    DATABASES["default"]["OPTIONS"]["init_command"] += "PRAGMA synchronous=OFF; PRAGMA temp_store=MEMORY;"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # Or every test client would begin by listing all the static files.
