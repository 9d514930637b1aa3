"""The daily step for capacity revisions. `pawl.daily` has its place in the day."""

from datetime import date

from ratchets.services.revisions import deadlines


def check_referrals(day: date) -> None:
    deadlines.check_deadlines(day)
