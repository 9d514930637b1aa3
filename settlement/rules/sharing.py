"""Sharing a whole number so that the parts add up to it."""

from collections.abc import Mapping


def share_out(total: int, weights: Mapping[str, int]) -> dict[str, int]:
    """By largest remainder, a tie going to the first key in order. A negative total mirrors the positive one.

    The weights are not negative, and at least one is above zero.
    """
    whole = sum(weights.values())
    parts = {key: divmod(abs(total) * weight, whole) for key, weight in weights.items()}
    spare = abs(total) - sum(floor for floor, _ in parts.values())
    rounded_up = set(sorted(parts, key=lambda key: (-parts[key][1], key))[:spare])
    return {key: (floor + (key in rounded_up)) * (-1 if total < 0 else 1) for key, (floor, _) in parts.items()}
