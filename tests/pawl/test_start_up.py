"""A command starts without the back office, so no screen's import may be what registers something that it needs."""

import subprocess
import sys

import pytest

from tests.installation import Installation

SCRIPT = """
import gc, weakref
from django.dispatch import Signal
from pawl.cli import set_up_without_screens

set_up_without_screens()
from django.contrib import admin
from common.installers import INSTALLERS
from common.services import jobs, loading
from reporting.services.reports import REPORTS

def registered():
    gc.unfreeze()
    signals = [one for one in gc.get_objects() if type(one) is Signal]
    receivers = [entry[1]() for signal in signals for entry in signal.receivers if isinstance(entry[1], weakref.ref)]
    ours = {(one.__module__, one.__name__) for one in receivers if one.__module__.split(".")[0] in APPS}
    return {*ours, *jobs.KINDS, *loading.KINDS, *REPORTS, *INSTALLERS}

APPS = ("common", "register", "tariffs", "settlement", "ratchets", "billing", "reporting")
before, screens = registered(), len(admin.site._registry)
import pawl.urls
assert len(admin.site._registry) > screens + 20
assert ("ratchets.receivers", "replay_sites") in before
assert registered() == before, registered() - before
"""


@pytest.mark.slow
def test_a_command_knows_every_receiver_job_and_kind_of_file(tmp_path):
    env = Installation(tmp_path, postgresql=False).env
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
