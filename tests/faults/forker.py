"""A program that starts Pawl once, and then forks a real process for each command, worker or beat that it is asked for.

Python's start-up would otherwise be most of the cost of a trial. It reads a request from each line, and prints the
answer: a new process's id, or the exit status of an old one.
"""

import gc
import json
import os
import sys
from importlib import import_module
from pathlib import Path

import django
from django.conf import settings
from django.db.migrations.loader import MigrationLoader

from tests.faults import tripwire


def serve():
    """Returns only in a child, with its request."""
    for line in sys.stdin:
        request = json.loads(line)
        if "poll" in request:
            ended, status = os.waitpid(request["poll"], os.WNOHANG)
            answer = os.waitstatus_to_exitcode(status) if ended else None
        elif answer := os.fork():
            os.setpgid(answer, answer)
        else:
            return request
        print(json.dumps(answer), flush=True)
    sys.exit()


def become(argv, out, log, changes, wire):
    os.setpgid(0, 0)
    for number, path in enumerate((os.devnull, out, log)):
        os.dup2(os.open(path, os.O_RDWR | os.O_APPEND), number)
    for name, value in changes.items():
        setattr(settings, name, value)
    if wire:
        tripwire.lay(Path(wire))
    sys.argv = argv
    import_module({"pawl": "pawl.cli", "celery": "celery.__main__"}[argv[0]]).main()


if __name__ == "__main__":
    django.setup()
    MigrationLoader(None)
    for module in ("pawl.management.base", "pawl.scheduler", "celery.bin.celery", "celery.apps.worker", "redis"):
        import_module(module)
    gc.freeze()  # Or each child would copy all of this as it collected it.
    become(**serve())
