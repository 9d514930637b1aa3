"""Guards work that cannot be undone against an `as_of` that has not come, such as a mistyped year."""

from datetime import date

from common.calendar import add_months
from common.clock import real_today
from common.errors import Refusal
from common.text import show_day

MOST_MONTHS_AHEAD = 12


def check(as_of: date, doing: str) -> None:
    """`doing` is what would be done, such as "Invoices cannot be issued"."""
    if as_of > add_months(today := real_today(), MOST_MONTHS_AHEAD):
        raise Refusal(
            f"{doing} as of {show_day(as_of)}, which is more than a year ahead. Today is {show_day(today)}.",
            code="too_far_ahead",
        )


def warnings_for(as_of: date, consequence: str) -> list[str]:
    today = real_today()
    return [f"{show_day(as_of)} is in the future: today is {show_day(today)}. {consequence}"] if as_of > today else []
