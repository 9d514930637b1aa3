"""An app from elsewhere that leaves it to Pawl to import its parts, as it could in the first release."""

import subprocess
import sys

import pytest

from tests.installation import ROOT, Installation

FILES = {
    "addon/__init__.py": "",
    "addon/resources.py": """
from common.installers import installer
@installer
def install_more(): ...
""",
    "addon/tasks.py": """
from common.services.schedule import daily
@daily("Extra", order=9)
def extra(day): ...
""",
    "addon/receivers.py": """
from django.dispatch import receiver
from register.signals import sites_changed
@receiver(sites_changed)
def listen(**_): ...
""",
    "addon/api/__init__.py": "",
    "addon/api/extras.py": """
from django.urls import path
urlpatterns = [path("extras/", print, name="extras")]
""",
    "addon_settings.py": """
from pawl.settings import *
INSTALLED_APPS = [*INSTALLED_APPS, "addon"]
""",
}
CHECKS = """
from django.urls import reverse
from common.installers import INSTALLERS
from common.services import schedule
from register.signals import sites_changed
assert [step.name for step in schedule.steps()][1] == "Extra"
assert INSTALLERS[-1].__name__ == "install_more"
assert [entry[1]().__name__ for entry in sites_changed.receivers][-2:] == ["revisit_sites", "listen"]
assert reverse("api:extras") == "/api/v1/extras/"
"""


@pytest.mark.slow
@pytest.mark.parametrize("start", ["import django; django.setup()", "import pawl.cli as c; c.set_up_without_screens()"])
def test_its_installers_steps_receivers_and_routes_are_found(start, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    env = Installation(tmp_path / "home", postgresql=False, DJANGO_SETTINGS_MODULE="addon_settings").env

    done = subprocess.run(
        [sys.executable, "-c", start + CHECKS], env=env | {"PYTHONPATH": str(ROOT)}, cwd=tmp_path, capture_output=True
    )

    assert done.returncode == 0, done.stderr.decode()
