"""A shipper's notice of a change of product class."""

from datetime import date

from django.contrib.auth.models import User

from common.errors import FileRefused, Refusal
from common.periods import DAY
from common.services.loading import changing_facts, load_rows
from common.text import show_day
from register.models import Registration, SoqPeriod
from register.models.class_terms import ClassTerms
from register.resources.supply_points import FIELDS, SUPPLY_POINTS
from register.rules.classes import ClassChange, Terms, check_change
from register.rules.registration import DM_CLASSES, RegistrationPeriod
from register.services.access.visibility import ShipperScope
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
        change = ClassChange(product_class, effective_from, soq, shq)
        check_change(change, site, class_terms(), as_of)
        # Only the columns that change are given, so that a stored row of the same day keeps its others.
        row = {"mprn": mprn, "effective_from": effective_from, "class": product_class}
        row |= _booking_columns(change, site, as_of)
        try:
            intake = load_rows(
                SUPPLY_POINTS,
                [row],
                source=f"Change of class, notified on {show_day(as_of)}",
                user=user,
            )
        except FileRefused as refusal:
            fault = refusal.faults[0]
            raise Refusal(fault.cause, code="invalid", field=FIELDS.get(fault.column, fault.column)) from refusal
        if soq is not None:
            _check_booked(mprn, effective_from, soq, ShipperScope(shipper, as_of) if shipper else None)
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


def _booking_columns(change: ClassChange, site: RegistrationPeriod, as_of: date) -> dict[str, object]:
    if change.soq is not None:
        return {"soq": change.soq, "shq": change.shq, "notified_on": as_of}
    booked_that_day = site.start == change.effective_from and site.booked_soq is not None
    if change.product_class in DM_CLASSES:
        # It books nothing now, but a later notice of Class 3 or 4, from an earlier day, would make it a return.
        return {} if booked_that_day else {"notified_on": as_of}
    # This undoes any notice of the same day, whose booking must not stay on as a fixed SOQ.
    return dict.fromkeys(("soq", "shq", "notified_on")) if booked_that_day and site.notified_on else {}


def _check_booked(mprn: str, day: date, soq: int, scope: ShipperScope | None) -> None:
    """The replay has judged the notice by now. It books another SOQ only in place of a reduction out of season."""
    history = SoqPeriod.objects.filter(site=mprn)
    before = history.filter(start__lt=day).order_by("start").last()
    if before is None or (kept := history.on(day).get().soq) <= soq:
        return
    is_own = scope is None or scope.tenures([mprn])[mprn].holds(min(before.end, day) - DAY)
    left_with = f"the {kept:,} kWh" if is_own else "the one"
    raise Refusal(
        f"This SOQ is below {left_with} that the site last had in Class 1 or 2, within the 12 months before "
        f"{show_day(day)}. That is a reduction, which may take effect only from October to January.",
        code="reduction_out_of_season",
        field="soq",
    )
