"""Priority and vulnerable status (UNC 0432, Supply Point BRD 8.6). It belongs to the site, so it passes with it.

Nothing here makes a notice, a load or a history record, since other roles read those.
"""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import transaction

from common.errors import NotFound, Refusal
from common.roles import OPERATOR, TRANSPORTER
from register.models import Registration
from register.models.disclosures import Look, Need, PriorityStatus
from register.services.access.networks import acts_in
from register.services.access.visibility import ShipperScope

ROLES = (OPERATOR, TRANSPORTER)
"""Not the auditor, who reads all else."""


def site_for(user: Any, mprn: str, as_of: date) -> Registration:
    """The site, if this user of the back office may see its status."""
    site = Registration.objects.filter(site=mprn, end__gt=as_of).order_by("start").first()
    if site is None or not acts_in(user, site.network_id):
        raise NotFound("mprn")
    return site


def shown_to_staff(mprn: str, user: Any, as_of: date) -> PriorityStatus:
    site_for(user, mprn, as_of)
    Look.objects.create(site_id=mprn, subject=Look.Subject.PRIORITY, user=user)
    return PriorityStatus.objects.filter(site=mprn).first() or PriorityStatus(site_id=mprn)


def shown_to_shipper(mprn: str, sight: ShipperScope, user: Any) -> PriorityStatus:
    status = sight.priority_status(mprn)
    Look.objects.create(site_id=mprn, subject=Look.Subject.PRIORITY, user=user, shipper_id=sight.shipper)
    return status


@transaction.atomic
def set_status(
    mprn: str, *, priority: bool, needs: Iterable[str], as_of: date, user: Any = None, shipper: str | None = None
) -> None:
    """Replaces what was recorded, and keeps no copy. `shipper` must hold the site; it is None for an operator."""
    if shipper:
        ShipperScope(shipper, as_of).holding(mprn, field=None)
    needs = set(needs)
    if not needs <= set(Need.values):
        raise Refusal(f"A need is one of {', '.join(Need.values)}.", code="invalid", field="needs")
    if priority or needs:
        values = {"priority": priority, "needs": sorted(needs), "updated_on": as_of}
        PriorityStatus.objects.update_or_create(site_id=mprn, defaults=values)
    else:
        PriorityStatus.objects.filter(site=mprn).delete()
    Look.objects.create(site_id=mprn, subject=Look.Subject.PRIORITY_CHANGE, user=user, shipper_id=shipper)
