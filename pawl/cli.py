"""The `pawl` command."""

import io
import os
import sys

from django.core.management import execute_from_command_line

from common.errors import Refusal


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pawl.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Whatever the locale: reports are files, and totals have a £.
    try:
        execute_from_command_line(sys.argv)
    except Refusal as refusal:  # Raised by the settings, before any command could catch it.
        sys.exit(str(refusal))
    except KeyboardInterrupt:
        sys.exit(130)
