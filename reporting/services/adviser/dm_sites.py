"""What the adviser and the early warning share."""

from datetime import date

from register.models import Registration
from register.models.derived import DatedQuerySet
from register.models.sites import Status
from register.rules.registration import DM_CLASSES, LDZ_KINDS

ADVICE_URL = "/admin/adviser/site/?mprn={mprn}"
"""Written out, since reversing it would load the whole back office into a command."""


def daily_metered(day: date, shipper: str | None = None, network: str | None = None) -> DatedQuerySet[Registration]:
    """The sites that book capacity on this day."""
    named = {name: code for name, code in (("shipper", shipper), ("network", network)) if code}
    live = Registration.objects.on(day).filter(status=Status.LIVE, **named)
    return live.filter(product_class__in=DM_CLASSES, kind__in=LDZ_KINDS)
