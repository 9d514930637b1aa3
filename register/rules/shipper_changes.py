"""When a site may change shipper. UNC 0432 takes the process for granted, so these rules are [reading]s."""

from datetime import date

from common.errors import Refusal
from common.periods import DAY
from common.text import count_of, show_day
from register.rules.service_terms import ServiceTerms


def check_day(effective_from: date, as_of: date, terms: ServiceTerms, *, needs_notice: bool) -> None:
    notice = terms.shipper_change_notice_days if needs_notice else 0
    earliest, latest = as_of + DAY * notice, as_of + DAY * terms.shipper_change_horizon_days
    if effective_from < earliest:
        why = f"needs {count_of(notice, 'day')} of notice" if needs_notice else "cannot be backdated here"
        raise Refusal(
            f"A change of shipper {why}. The earliest day is {show_day(earliest)}.",
            code="short_notice",
            field="effective_from",
        )
    if effective_from > latest:
        raise Refusal(
            f"That is too far ahead. The latest day is {show_day(latest)}.", code="too_far", field="effective_from"
        )


def last_day_to_object(effective_from: date, as_of: date, terms: ServiceTerms) -> date:
    """Whatever the terms, the change is in the register by the day on which it takes effect."""
    return min(as_of + DAY * terms.objection_days, effective_from - DAY)


def same_postcode(given: str, registered: str) -> bool:
    """It guards against a mistyped MPRN. A site with no postcode in the register cannot be checked."""
    return not registered or "".join(given.split()).upper() == "".join(registered.split()).upper()
