"""Draws sequences, and finds the steps that cause each saving."""

from collections import Counter
from random import Random
from typing import NamedTuple

from common.text import show_pounds
from tests.billing.savings.steps import KINDS, PENNIES
from tests.billing.savings.winter import BY_KWH, BY_READS, Sequence, play


class Saving(NamedTuple):
    """What one step takes off the bill of the rest of its sequence."""

    pence: int
    explanation: str | None
    step: object
    sequence: Sequence

    def __str__(self):
        return f"{show_pounds(self.pence)}, {self.explanation or 'UNEXPLAINED'}: {self.step} in {self.sequence}"


def draw(seed):
    pick = Random(seed).choice
    steps = dict.fromkeys(pick(KINDS).draw(pick) for _ in range(pick([2, 2, 3, 3, 4])))
    return Sequence(pick([BY_KWH, BY_KWH, BY_READS]), pick(["0665", "0665", "standard"]), tuple(steps))


class Search:
    def __init__(self, results):
        self.results, self.savings, self.tried = results, set(), Counter()

    def result(self, sequence):
        if sequence not in self.results:
            self.results[sequence] = play(sequence)
        return self.results[sequence]

    def saved(self, sequence, beside):
        return self.result(beside).payable_pence - self.result(sequence).payable_pence

    def examine(self, sequence):
        """Each step that lowers the bill needs its own explanation, so one that is listed cannot cover for another.

        Steps that save nothing are dropped one at a time, since of two that do the same, neither is missed alone.
        """
        is_cheaper = self.saved(sequence, sequence._replace(steps=())) > PENNIES
        self.tried["cheaper" if is_cheaper else "no cheaper"] += 1
        while is_cheaper:
            by_step = {step: self.saved(sequence, sequence.without(step)) for step in sequence.steps}
            for step, pence in by_step.items():
                if pence > PENNIES:
                    why = step.explain(self.result(sequence), self.result(sequence.without(step)))
                    self.savings.add(Saving(pence, why, step, sequence))
            idle = [step for step, pence in by_step.items() if pence <= PENNIES]
            if not idle:
                break
            sequence = sequence.without(min(idle, key=by_step.get))

    def unexplained(self):
        found = [one for one in self.savings if not one.explanation]
        return [str(one) for one in sorted(found, key=lambda one: (len(one.sequence.steps), -one.pence))]

    def summary(self):
        """The largest saving under each explanation."""
        counts = Counter(one.explanation for one in self.savings)
        largest = {one.explanation: one for one in sorted(self.savings, key=lambda one: one.pence)}
        lines = [f"{counts[why]} like this, at most {one}" for why, one in largest.items()]
        return "\n".join([f"{dict(self.tried)}, in {len(self.results)} winters.", *lines])
