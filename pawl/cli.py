"""The `pawl` command."""

import os
import sys

from django.core.management import execute_from_command_line

from common.errors import Refusal


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pawl.settings")
    try:
        execute_from_command_line(sys.argv)
    except Refusal as refusal:  # Raised by the settings, before any command could catch it.
        sys.exit(str(refusal))
    except KeyboardInterrupt:
        sys.exit(130)
