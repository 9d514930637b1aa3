"""Sites whose AQ has crossed the Class 1 threshold."""

from datetime import date

from django.db.models import OuterRef, Q, QuerySet, Subquery

from common.calendar import gas_year
from common.text import count_of
from register.models import Registration
from register.models.derived import HUGE, HUGE_ABOVE_AQ, LIVE
from register.rules.classes import MANDATORY_CLASS
from register.services.notices import notify
from register.services.sites.class_changes import class_terms


def sites_above_threshold(as_of: date) -> QuerySet[Registration]:
    """The live sites that must be in Class 1 and are not. Each has `moves_on`, if notice has been given."""
    threshold = class_terms()[MANDATORY_CLASS].mandatory_above_aq
    later = Registration.objects.filter(site=OuterRef("site"), start__gt=as_of, product_class=MANDATORY_CLASS)
    sites = Registration.objects.on(as_of).filter(LIVE).exclude(product_class=MANDATORY_CLASS)
    sites = (
        sites.none()
        if threshold is None
        else sites.filter(HUGE if threshold >= HUGE_ABOVE_AQ else Q(), aq__gt=threshold)
    )
    return sites.annotate(moves_on=Subquery(later.order_by("start").values("start")[:1])).order_by("-aq", "site_id")


def without_notice(as_of: date) -> QuerySet[Registration]:
    return sites_above_threshold(as_of).filter(moves_on=None)  # type: ignore[misc]


def notify_shippers(as_of: date) -> None:
    """A shipper is told once in each gas year for as long as it gives no notice."""
    terms = class_terms()[MANDATORY_CLASS]
    for site in without_notice(as_of):
        notify(
            site.shipper_id,
            "class-1-threshold",
            key=f"{site.site_id}:{site.shipper_id}:{gas_year(as_of)}",
            subject=f"{site.site_id} must move to Class 1",
            body=f"Its AQ is {site.aq:,} kWh, and Class 1 is mandatory above {terms.mandatory_above_aq:,} kWh. "
            f"It is in Class {site.product_class_id}. Give {count_of(terms.notice_days, 'day')} of notice.",
            as_of=as_of,
            mprn=site.site_id,
            data={"aq": site.aq, "threshold": terms.mandatory_above_aq},
        )
