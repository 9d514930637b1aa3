"""What measuring its effect adds to a load: the same load, on copies of one installation, with and without."""

from pathlib import Path

from benchmarks.bench import Bench, Timing
from benchmarks.market import MONTH
from benchmarks.measured import NO_EFFECTS
from common.calendar import next_month

TRIES = 3
GOAL = 1.1


def compare(bench: Bench) -> None:
    bench.pawl("bill", f"{MONTH:%Y-%m}", "--type", "capacity")
    month = next_month(MONTH)
    file = bench.market.quantities(month)
    pairs = [(_load(bench, file, measured=True), _load(bench, file, measured=False)) for _ in range(TRIES)]
    bench.expect("The effect", f"{bench.market.ratchets(month):,} ratchets arise" in pairs[0][0].output, True)
    for stage, name in (("work", "time"), ("cpu", "CPU time")):
        measured, floor = (min(timing.stages[stage] for timing in side) for side in zip(*pairs, strict=True))
        timing = Timing(measured, pairs[0][0].peak_bytes)
        bench.record(f"Load quantities, beside no effect: {name}", timing, floor, GOAL)


def _load(bench: Bench, file: Path, *, measured: bool) -> Timing:
    with bench.copy() as twin:
        twin.installation.env[NO_EFFECTS] = "" if measured else "1"
        return twin.pawl("load", "quantities", file)
