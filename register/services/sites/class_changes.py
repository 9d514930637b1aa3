"""A shipper's notice of a change of product class."""

from datetime import date

from django.contrib.auth.models import User

from common.errors import FileRefused, Refusal
from common.services.loading import changing_facts, load_rows
from common.text import show_day
from register.models import Registration
from register.models.class_terms import ClassTerms
from register.resources.supply_points import FIELDS, SUPPLY_POINTS
from register.rules.classes import ClassChange, Terms, check_change
from register.services.notices import notify
from register.services.sites.registrations import registrations_of


def class_terms() -> dict[int, Terms]:
    return {row.product_class_id: row.terms() for row in ClassTerms.objects.all()}


def change_class(
    mprn: str,
    *,
    product_class: int,
    effective_from: date,
    as_of: date,
    soq: int | None = None,
    shq: int | None = None,
    shipper: str | None = None,
    user: User | None = None,
    dry_run: bool = False,
) -> Registration:
    """Register the change, and return the site's registration from that day.

    `shipper` is who gives the notice, and must hold the site on that day. It is None for an operator.
    """
    with changing_facts(dry_run=dry_run):
        then = Registration.objects.filter(site=mprn).on(effective_from)
        site = next(iter(registrations_of(then).get(mprn, ())), None)
        if site is None or shipper not in (None, site.shipper):
            whose = f" to {shipper}" if shipper else ""
            raise Refusal(
                f"{mprn} is not registered{whose} on {show_day(effective_from)}.", code="not_registered", field="mprn"
            )
        check_change(ClassChange(product_class, effective_from, soq, shq), site, class_terms(), as_of)
        # Only the columns that change are given, so that a stored row of the same day keeps its others.
        row = {"mprn": mprn, "effective_from": effective_from, "class": product_class, "soq": soq, "shq": shq}
        try:
            intake = load_rows(
                SUPPLY_POINTS,
                [{column: value for column, value in row.items() if value is not None}],
                source=f"Change of class, notified on {show_day(as_of)}",
                user=user,
            )
        except FileRefused as refusal:
            fault = refusal.faults[0]
            raise Refusal(fault.cause, code="invalid", field=FIELDS.get(fault.column, fault.column)) from refusal
        notify(
            site.shipper,
            "class-change",
            key=str(intake.load.pk),
            subject=f"{mprn} moves to Class {product_class} on {show_day(effective_from)}",
            body=f"The change from Class {site.product_class}, notified on {show_day(as_of)}, is registered.",
            as_of=as_of,
            mprn=mprn,
            data={"product_class": product_class, "effective_from": effective_from.isoformat()},
        )
        return then.get()
