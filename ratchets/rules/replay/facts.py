"""All that the replay is told about a site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from register.rules.registration import RegistrationPeriod

APPROVED, SITE_WORKS, REJECTED = OUTCOMES = ("approved", "site-works", "rejected")


@dataclass(frozen=True)
class Revision:
    """A request for a new SOQ, and the dates of what has happened to it."""

    reference: str
    requested_on: date
    soq: int
    shq: int | None = None
    effective_from: date | None = None
    outcome: str = ""
    decided_on: date | None = None
    quoted_on: date | None = None
    accepted_on: date | None = None
    completed_on: date | None = None
    withdrawn_on: date | None = None


@dataclass(frozen=True)
class Site:
    standings: Sequence[RegistrationPeriod]
    revisions: Sequence[Revision] = ()
    actuals: Mapping[date, int] = field(default_factory=dict)
    """kWh by gas day, without estimates. A day at or below `lowest_booking` may be left out."""


def lowest_booking(standings: Sequence[RegistrationPeriod], revisions: Sequence[Revision]) -> int | None:
    """No SOQ of the site is ever below this, so no quantity up to it is a ratchet. None if it was never DM."""
    booked = [registration.booked_soq for registration in standings if registration.booked_soq is not None]
    return min(*booked, *(revision.soq for revision in revisions), booked[0]) if booked else None
