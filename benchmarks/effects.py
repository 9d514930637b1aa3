"""What measuring its effect adds to a load: the same load, on copies of one installation, with and without."""

from pathlib import Path

from benchmarks.bench import Bench, Timing
from benchmarks.market import MONTH
from benchmarks.measured import NO_EFFECTS
from common.calendar import next_month

TRIES = 8
GOAL = 1.1


def compare(bench: Bench) -> None:
    bench.pawl("bill", f"{MONTH:%Y-%m}", "--type", "capacity")
    month = next_month(MONTH)
    file = bench.market.quantities(month)
    pairs = [_pair(bench, file, measured_first=bool(turn % 2)) for turn in range(TRIES)]
    bench.expect("The effect", f"{bench.market.ratchets(month):,} ratchets arise" in pairs[0][0].output, True)
    for stage, name in (("work", "time"), ("cpu", "CPU time")):
        measured, floor = (min(timing.stages[stage] for timing in side) for side in zip(*pairs, strict=True))
        timing = Timing(measured, pairs[0][0].peak_bytes)
        bench.record(f"Load quantities, beside no effect: {name}", timing, floor, GOAL)


def _pair(bench: Bench, file: Path, *, measured_first: bool) -> tuple[Timing, Timing]:
    """With the effect, and without. Each goes first in turn, so that neither gains from its place."""
    found = {measured: _load(bench, file, measured=measured) for measured in (measured_first, not measured_first)}
    return found[True], found[False]


def _load(bench: Bench, file: Path, *, measured: bool) -> Timing:
    with bench.copy() as twin:
        twin.installation.env[NO_EFFECTS] = "" if measured else "1"
        return twin.pawl("load", "quantities", file)
