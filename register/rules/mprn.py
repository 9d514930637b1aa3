"""Meter Point Reference Numbers."""


def check_digits(stem: str) -> str:
    """The digits are weighted n…1 and summed, modulo 11 [unconfirmed]."""
    return f"{sum(int(digit) * weight for weight, digit in enumerate(reversed(stem), start=1)) % 11:02}"


def passes_check(mprn: str) -> bool:
    return mprn[-2:] == check_digits(mprn[:-2])
