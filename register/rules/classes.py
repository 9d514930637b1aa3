"""The four product classes of UNC 0432: who may be in which, the notice of a change, and when reads are due."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from common.calendar import GAS_DAY_STARTS, UK
from common.errors import Refusal
from common.periods import DAY
from common.text import count_of, show_day
from register.rules.registration import DM_CLASSES, RegistrationPeriod

MANDATORY_CLASS = 1
DAILY_READ_CLASSES = (1, 2, 3)


@dataclass(frozen=True, slots=True)
class Terms:
    """One class's parameters."""

    notice_days: int = 5
    read_due_hours: int | None = None
    """After the end of the gas day that a read closes. With None a read is never late."""
    mandatory_above_aq: int | None = None


PUBLISHED = {
    1: Terms(read_due_hours=6, mandatory_above_aq=58_600_000),  # 11:00 on D+1
    2: Terms(read_due_hours=24),  # The end of gas day D+1
    3: Terms(),
    4: Terms(),
}


def must_be_class_1(aq: int, terms: Mapping[int, Terms]) -> bool:
    threshold = terms[MANDATORY_CLASS].mandatory_above_aq
    return threshold is not None and aq > threshold


def classes_open_to(aq: int, terms: Mapping[int, Terms]) -> list[int]:
    """Class 1 is for the sites that must have it. Any other site may choose among the rest."""
    mandatory = must_be_class_1(aq, terms)
    return [number for number in sorted(terms) if (number == MANDATORY_CLASS) == mandatory]


def earliest_change(as_of: date, terms: Terms) -> date:
    """Calendar days [reading]: notice given on the 1st can take effect on the 6th."""
    return as_of + DAY * terms.notice_days


def read_frequency(product_class: int, monthly_read: bool) -> str:
    if product_class in DM_CLASSES:
        return "daily"
    if product_class in DAILY_READ_CLASSES:
        return "daily, in weekly, fortnightly or monthly batches"
    return "monthly" if monthly_read else "yearly"


def read_due_at(read_date: date, terms: Terms) -> datetime | None:
    """A read dated D is taken as gas day D starts. The hours are those of the UK's clocks."""
    if terms.read_due_hours is None:
        return None
    return datetime.combine(read_date, time(), UK) + GAS_DAY_STARTS + timedelta(hours=terms.read_due_hours)


@dataclass(frozen=True, slots=True)
class ClassChange:
    product_class: int
    effective_from: date
    soq: int | None = None
    shq: int | None = None


def check_change(change: ClassChange, site: RegistrationPeriod, terms: Mapping[int, Terms], as_of: date) -> None:
    """Refuse a change that the site, as it would otherwise stand on that day, may not make."""
    wanted, day = change.product_class, show_day(change.effective_from)
    if wanted not in terms:
        raise Refusal("The class is 1, 2, 3 or 4.", code="invalid", field="product_class")
    if site.status != "live":
        raise Refusal(f"The site is {site.status} on {day}, so its class cannot change.", code="not_live", field="mprn")
    if wanted == site.product_class:
        raise Refusal(f"The site is already in Class {wanted} on {day}.", code="same_class", field="product_class")
    if change.effective_from < (earliest := earliest_change(as_of, terms[wanted])):
        raise Refusal(
            f"A change of class needs {count_of(terms[wanted].notice_days, 'day')} of notice. "
            f"The earliest day is {show_day(earliest)}.",
            code="short_notice",
            field="effective_from",
        )
    if wanted not in (allowed := classes_open_to(site.aq, terms)):
        raise Refusal(
            f"With an AQ of {site.aq:,} kWh the site may be in Class {' or '.join(map(str, allowed))} only.",
            code="class_not_open",
            field="product_class",
        )
    _check_capacity(change, site)


def _check_capacity(change: ClassChange, site: RegistrationPeriod) -> None:
    becomes_dm = change.product_class in DM_CLASSES and not site.is_dm
    for field, value in (("soq", change.soq), ("shq", change.shq)):
        if becomes_dm and value is None:
            raise Refusal("A Class 1 or 2 site needs an SOQ and an SHQ.", code="required", field=field)
        if not becomes_dm and value is not None:
            # Otherwise a change of class would be a way round the limits on reductions.
            why = (
                "The site keeps its capacity: ask for a capacity revision to change it."
                if change.product_class in DM_CLASSES
                else "The transporter derives the capacity of a Class 3 or 4 site."
            )
            raise Refusal(f"{why} Leave the {field.upper()} out.", code="not_allowed", field=field)
