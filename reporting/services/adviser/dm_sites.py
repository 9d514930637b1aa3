"""What the adviser and the early warning share."""

from datetime import date

from register.models import Registration
from register.models.derived import DAILY_METERED, LIVE_ON_LDZ, DatedQuerySet

ADVICE_URL = "/admin/adviser/site/?mprn={mprn}"
"""Written out, since reversing it would load the whole back office into a command."""


def daily_metered(day: date, shipper: str | None = None, network: str | None = None) -> DatedQuerySet[Registration]:
    """The sites that book capacity on this day."""
    named = {name: code for name, code in (("shipper", shipper), ("network", network)) if code}
    return Registration.objects.on(day).filter(LIVE_ON_LDZ, DAILY_METERED, **named)
