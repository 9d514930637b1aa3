"""Exact rounding. Money is whole pence; a tie goes away from zero, so a credit mirrors its charge."""

from decimal import ROUND_HALF_UP, Decimal


def round_half_up(value: Decimal) -> int:
    return int(value.to_integral_value(ROUND_HALF_UP))


def divide_half_up(numerator: int, denominator: int) -> int:
    """The same rounding in integers alone, for a positive denominator."""
    quotient = (2 * abs(numerator) + denominator) // (2 * denominator)
    return quotient if numerator >= 0 else -quotient


def pounds(pence: int) -> Decimal:
    return Decimal(pence).scaleb(-2)
