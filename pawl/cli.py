"""The `pawl` command."""

import gc
import io
import os
import sys
from pathlib import Path

import django
from django.core.management import execute_from_command_line, find_commands

from common.errors import Refusal
from pawl.management.overview import overview

SERVERS = ("serve", "demo")
ASKS_FOR_HELP: tuple[list[str], ...] = ([], ["help"], ["--help"], ["-h"])


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pawl.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Whatever the locale: reports are files, and totals have a £.
    if sys.argv[1:] in ASKS_FOR_HELP:
        sys.stdout.write(overview() + "\n")  # In one write, so that `head` cannot leave in the middle.
        return
    try:
        if sys.argv[1] in set(find_commands(str(Path(__file__).parent / "management"))) - {*SERVERS}:
            set_up_without_screens()
        # With no command, Django lists all that there are.
        execute_from_command_line(sys.argv[:1] if sys.argv[1:] == ["help", "--all"] else sys.argv)
    except Refusal as refusal:  # Raised by the settings, before any command could catch it.
        sys.exit(str(refusal))
    except KeyboardInterrupt:
        sys.exit(130)


def set_up_without_screens() -> None:
    from pawl.apps import BackOfficeConfig

    BackOfficeConfig.waits_for_urls = True
    gc.disable()  # All that is made here is kept, so the collector need never look through it.
    django.setup()
    gc.freeze()
    gc.enable()
