"""The standards in force, and the sites to which each applies."""

from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet

from register.models import Registration
from register.models.derived import LIVE_ON_LDZ
from register.rules.registration import MONTHLY_READ_ABOVE_AQ
from settlement.models.meters import Meter
from settlement.models.safeguards import ReadStandard
from settlement.rules.safeguards import GROUPS, PUBLISHED, Standard


def standards() -> dict[str, Standard]:
    stored = ReadStandard.objects.values_list("read_group", *Standard._fields)
    return PUBLISHED | {name: Standard._make(values) for name, *values in stored}


def in_group(name: str) -> Q:
    """Of registrations. A large Class 4 site is held to the monthly standard, whatever frequency it was given."""
    group, monthly = GROUPS[name], Q(monthly_read=True) | Q(aq__gt=MONTHLY_READ_ABOVE_AQ)
    found = LIVE_ON_LDZ & Q(product_class=group.product_class)
    return found if group.monthly_read is None else found & (monthly if group.monthly_read else ~monthly)


def metered(name: str, day: date, since: date) -> QuerySet[Registration]:
    """The group's sites on a day, of those that were on the register, with a meter, by an earlier one."""
    site = OuterRef("site")
    return Registration.objects.on(day).filter(
        in_group(name),
        Exists(Meter.objects.filter(site=site, effective_from__lte=since)),
        Exists(Registration.objects.filter(site=site, start__lte=since)),
    )
