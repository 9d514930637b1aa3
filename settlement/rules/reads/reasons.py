"""Why a read is not accepted. The MRE codes are the industry's; the others are Pawl's own."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from common.periods import Period
from common.text import count_of, show_day, show_period
from settlement.rules.reads.metering import Fitting
from settlement.rules.reads.tolerances import Grade, ToleranceTest

BREAKER, NEEDS_OVERRIDE, NEEDLESS_OVERRIDE = "MRE01027", "MRE01029", "MRE01030"
UNREADABLE, NO_CV, NO_SOQ = "UNREADABLE", "NO_CV", "NO_SOQ"
OF_ENERGY = (BREAKER, NEEDS_OVERRIDE, NEEDLESS_OVERRIDE, "NEGATIVE_ADVANCE")
"""These depend on the neighbouring reads."""
OF_UNKNOWN_SITES = (UNREADABLE, "NOT_REGISTERED", "WRONG_SHIPPER")
"""With these, the MPRN may name no site."""

TITLES = {
    BREAKER: "Beyond the market breaker",
    NEEDS_OVERRIDE: "Needs the override flag",
    NEEDLESS_OVERRIDE: "Override flag not needed",
    "NEGATIVE_ADVANCE": "The meter would run backwards",
    "INDEX_TOO_LONG": "More digits than dials",
    "WRONG_SERIAL": "Wrong serial",
    "WRONG_SHIPPER": "Wrong shipper",
    "CLASS_1": "A shipper’s read of a Class 1 site",
    "FUTURE_DATE": "Future date",
    "NOT_REGISTERED": "Site not registered",
    "NO_METER": "No meter",
    "DUPLICATE": "Two different reads",
    UNREADABLE: "Unreadable row",
    NO_CV: "Waits for a calorific value",
    NO_SOQ: "Waits for an SOQ",
}


class Reason(NamedTuple):
    code: str
    sentence: str
    kwh: int | None = None

    @property
    def waits(self) -> bool:
        return self.code in (NO_CV, NO_SOQ)


def future_date(as_of: date) -> Reason:
    return Reason("FUTURE_DATE", f"It is dated after {show_day(as_of)}, when it arrived. Correct its date.")


def day_not_begun(day: date) -> Reason:
    return Reason("FUTURE_DATE", f"It arrived before 05:00 on {show_day(day)}, when it is to be taken. Send it then.")


def not_registered(day: date) -> Reason:
    return Reason(
        "NOT_REGISTERED",
        f"The site is not on the register on {show_day(day)}. Check the MPRN and the date, or register the site.",
    )


def wrong_shipper(shipper: str, day: date) -> Reason:
    return Reason("WRONG_SHIPPER", f"{shipper} does not hold the site on {show_day(day)}. Check the MPRN and the date.")


def class_1() -> Reason:
    return Reason("CLASS_1", "A Class 1 site's reads are the transporter's to give. To dispute one, raise a query.")


def no_meter(day: date) -> Reason:
    return Reason("NO_METER", f"The site has no meter on {show_day(day)}. Have its meter loaded, then resubmit.")


def wrong_serial(serial: str, day: date, meters: Sequence[Fitting]) -> Reason:
    return Reason(
        "WRONG_SERIAL",
        f"The meter on {show_day(day)} is {' or '.join(meter.serial for meter in meters)}, not {serial}. "
        "Correct the serial or, if the meter was exchanged, have the new one loaded and resubmit.",
    )


def index_too_long(meter: Fitting) -> Reason:
    return Reason(
        "INDEX_TOO_LONG",
        f"Meter {meter.serial} has {count_of(meter.dials, 'dial')}, and the index has more digits. "
        "Leave out the digits in red or after the point, or have the meter's dials corrected.",
    )


def duplicate() -> Reason:
    return Reason("DUPLICATE", "Another row gives a different read of this meter on this date. Resubmit the right one.")


def negative_advance(old: int, old_day: date, new: int, new_day: date) -> Reason:
    return Reason(
        "NEGATIVE_ADVANCE",
        f"The index would fall from {old} on {show_day(old_day)} to {new} on {show_day(new_day)}. Correct whichever "
        "read is wrong or, if the meter passed through zero, give the later one a round-the-clock count.",
    )


def no_cv(ldz: str, first: date, days: int) -> Reason:
    others = f" and {count_of(days - 1, 'later day')}" if days > 1 else ""
    return Reason(
        NO_CV,
        f"LDZ {ldz} has no calorific value for {show_day(first)}{others}. "
        "The read will be judged when that is loaded; do not send it again.",
    )


def no_soq(euc: str, ldz: str) -> Reason:
    return Reason(
        NO_SOQ,
        f"The site has no SOQ to test against, and EUC {euc} has no load factor in {ldz}. "
        "The read will be judged when either is loaded; do not send it again.",
    )


def needless_override() -> Reason:
    return Reason(NEEDLESS_OVERRIDE, "The read passes both tests, so the flag is not allowed. Resubmit it without.")


def outside_tolerance(trial: ToleranceTest, days: Period, yardstick: str) -> Reason:
    """`days` is empty for drift."""
    found = f"It gives {trial.kwh:,} kWh {f'for {show_period(days)}' if days else 'of drift'}"
    if trial.grade is Grade.BREAKER:
        limit = f"{trial.most(trial.outer_percent):,} kWh ({trial.outer_percent:,}% of {yardstick})"
        cure = f"No flag can load it. Correct the read, or have the meter's details or {yardstick} corrected."
        return Reason(BREAKER, f"{found}, above the market breaker of {limit}. {cure}", trial.kwh)
    if trial.grade is Grade.HIGH:
        limit = f"above the inner tolerance of {trial.most(trial.inner_percent):,} kWh ({trial.inner_percent:,}%"
    else:
        limit = f"below the lower tolerance of {trial.least():,} kWh ({trial.lower_percent:,}%"
    cure = "Check the read, and if it is right resubmit it with the override flag."
    return Reason(NEEDS_OVERRIDE, f"{found}, {limit} of {yardstick}). {cure}", trial.kwh)
