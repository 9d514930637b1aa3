"""Sharing a whole number so that the parts add up to it."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

from common.money import divide_half_up


def share_out(total: int, weights: Mapping[str, int]) -> dict[str, int]:
    """By largest remainder, a tie going to the first key in order. A negative total mirrors the positive one.

    The weights are not negative, and at least one is above zero.
    """
    whole = sum(weights.values())
    parts = {key: divmod(abs(total) * weight, whole) for key, weight in weights.items()}
    spare = abs(total) - sum(floor for floor, _ in parts.values())
    rounded_up = set(sorted(parts, key=lambda key: (-parts[key][1], key))[:spare])
    return {key: (floor + (key in rounded_up)) * (-1 if total < 0 else 1) for key, (floor, _) in parts.items()}


def running_wholes(numerators: Iterable[int], denominator: int) -> list[int]:
    """Fractions as whole numbers, by rounding their running total. So no run of them is ever out by more than 1."""
    totals = (divide_half_up(total, denominator) for total in accumulate(numerators, initial=0))
    return [after - before for before, after in pairwise(totals)]


def spread(total: int, weights: Sequence[int]) -> list[int]:
    """Over days in order, in proportion to their weights, or evenly if none has any."""
    if not any(weights):
        weights = [1] * len(weights)
    return running_wholes((total * weight for weight in weights), sum(weights))
