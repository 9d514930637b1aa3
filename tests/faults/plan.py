"""How much is tried. The suite does everything once, and `make faults` sets TEST_FAULTS=full."""

import os
import random
from collections import Counter
from dataclasses import dataclass, field

FULL = os.environ.get("TEST_FAULTS") == "full"
SEED = os.environ.get("TEST_FAULTS_SEED") or "619"


def chance(*names):
    """Each test has its own, so that it meets the same points when it is run alone."""
    return random.Random(repr((SEED, *names)))


def cases(*rows):
    """Each row ends with its number of trials in the full run."""
    return [(*row, times if FULL else 1) for *row, times in rows]


@dataclass
class Summary:
    rows: list = field(default_factory=list)
    places: dict = field(default_factory=dict)

    def add(self, fault, trials, result):
        self.rows.append((fault, trials, result))

    def add_outcomes(self, fault, outcomes):
        ways = ", ".join(f"{times} {way}" for way, times in Counter(one.recovery for one in outcomes).items())
        slowest = max(one.seconds for one in outcomes)
        self.add(fault, len(outcomes), f"Same books, verified. Recovered: {ways}; in {slowest:.1f} s at most")
        self.places[fault] = Counter(one.place for one in outcomes)
