"""`python -m benchmarks.measured FILE ARGUMENT…` is `pawl ARGUMENT…`, and leaves its timings and memory in FILE."""

import json
import os
import re
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand

from pawl.cli import main

STAGES = {
    "ratchets": ("settlement.services.quantities.quantities", "find_ratchets"),
    "hashing": ("billing.services.verification.blocks", "hash_written"),
    "issue": ("billing.services.runs.issuing", "issue"),
    "sealing": ("billing.services.verification.chain", "seal_invoices"),
}
"""Work that has no command of its own, and is timed inside the one that does it."""
NO_EFFECTS = "BENCH_NO_EFFECTS"
"""Set in the environment for the floor of `benchmarks.effects`."""


def peak_bytes(pid: int | str = "self") -> int:
    # On Linux, getrusage would include the parent's memory at the time of the fork.
    status = Path(f"/proc/{pid}/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _without_effects() -> None:
    loading: Any = import_module("common.services.loading")
    versions: Any = import_module("ratchets.services.replay.versions")
    loading.measure_load = lambda intake, write, rows: write()
    versions.stored_figures = versions.record = lambda *_: None


def measure(target: Path) -> None:
    seconds = {key: 0.0 for name in ("work", *STAGES) for key in (name, f"{name} CPU")}

    @contextmanager
    def timed(name: str) -> Iterator[None]:
        start, used = time.perf_counter(), time.process_time()
        yield
        seconds[name] += time.perf_counter() - start
        seconds[f"{name} CPU"] += time.process_time() - used

    def execute(command: BaseCommand, *arguments: Any, **options: Any) -> Any:
        for name, (place, function) in STAGES.items():
            module = import_module(place)
            setattr(module, function, timed(name)(getattr(module, function)))
        if os.environ.get(NO_EFFECTS):
            _without_effects()
        seconds["cpu"] = -time.process_time()
        with timed("work"):
            return plainly(command, *arguments, **options)

    plainly = BaseCommand.execute
    setattr(BaseCommand, "execute", execute)  # noqa: B010
    main()
    seconds["cpu"] += time.process_time()
    target.write_text(json.dumps({"stages": seconds, "peak_bytes": peak_bytes()}))


if __name__ == "__main__":
    measure(Path(sys.argv.pop(1)))
