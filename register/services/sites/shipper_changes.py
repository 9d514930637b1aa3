"""A change of shipper, from its request to its row in the register. Neither shipper is told who the other is."""

from datetime import date

from django.contrib.auth.models import User
from django.db import transaction

from common.errors import FileRefused, NotFound, Refusal
from common.periods import DAY
from common.services.loading import changing_facts, load_rows
from common.text import show_day
from register.models import Registration, SupplyPointChange
from register.models.service_terms import service_terms
from register.models.shipper_changes import ShipperChange
from register.models.sites import Status
from register.resources.supply_points import SUPPLY_POINTS
from register.rules import shipper_changes as rules
from register.services.notices import notify

State = ShipperChange.State


def request_change(
    mprn: str, shipper: str, effective_from: date, *, postcode: str, as_of: date, user: User | None = None
) -> ShipperChange:
    """The incoming shipper's request. It gains no sight of the site until the outgoing one has had time to object."""
    with changing_facts():
        rules.check_day(effective_from, as_of, service_terms(), needs_notice=True)
        site = _registration(mprn, effective_from)
        if site is None or not rules.same_postcode(postcode, site.postcode):
            raise NotFound("mprn")
        change = _open(mprn, shipper, effective_from, as_of, user)
        by = show_day(change.object_by)
        _tell(change, as_of, f"It can be objected to or withdrawn until {by}.", f"You may object until {by}.")
        return change


def change_shipper(
    mprn: str, shipper: str, effective_from: date, *, as_of: date, user: User | None = None
) -> ShipperChange:
    """An operator's change, which is registered at once."""
    with changing_facts():
        rules.check_day(effective_from, as_of, service_terms(), needs_notice=False)
        return register_change(_open(mprn, shipper, effective_from, as_of, user), as_of=as_of, user=user)


def register_change(change: ShipperChange, *, as_of: date, user: User | None = None) -> ShipperChange:
    with changing_facts():
        change = _still_open(change)
        if _outgoing(change.site_id, change.incoming_id, change.effective_from) != change.outgoing_id:
            raise Refusal("The site has changed hands since the request was made.", code="stale")
        # A stored row of the same day keeps the columns that are left out. The class cannot be, so it is repeated.
        same_day = SupplyPointChange.objects.filter(site=change.site_id, effective_from=change.effective_from)
        row: dict[str, object] = {"mprn": change.site_id, "effective_from": change.effective_from}
        row["class"] = same_day.values_list("product_class", flat=True).first()
        row |= {"shipper": change.incoming_id} | ({} if change.outgoing_id else {"status": Status.LIVE.value})
        try:
            load_rows(SUPPLY_POINTS, [row], source=f"Change of shipper {change.pk}", user=user or change.requested_by)
        except FileRefused as refusal:
            raise Refusal(refusal.faults[0].cause, code="invalid") from refusal
        _close(change, State.REGISTERED, "", as_of, user)
        # Every incoming shipper gets these same words, so they say nothing about the customer.
        _tell(
            change,
            as_of,
            f"From that day, check its priority status at supply-points/{change.site_id}/priority/, and keep it up.",
            f"Your last gas day is {show_day(change.effective_from - DAY)}.",
        )
        return change


def stop_change(
    change: ShipperChange, state: State, reason: str = "", *, as_of: date, user: User | None = None
) -> ShipperChange:
    """An objection, a withdrawal or an operator's rejection. Both shippers are told the reason."""
    if state != State.WITHDRAWN and not reason.strip():
        raise Refusal("Say why the change should not go ahead.", code="required", field="reason")
    with changing_facts():
        change = _still_open(change)
        if state != State.REJECTED and as_of > change.object_by:
            raise Refusal(f"The last day for that was {show_day(change.object_by)}.", code="illegal_step")
        _close(change, state, reason, as_of, user)
        said = f"It will not go ahead. {reason}".strip()
        _tell(change, as_of, said, said)
        return change


def register_due(as_of: date) -> None:
    """Those that nobody stopped in time. One that the register no longer allows is rejected, with the cause."""
    for change in ShipperChange.objects.filter(state=State.REQUESTED, object_by__lt=as_of).order_by("pk"):
        try:
            with transaction.atomic():
                register_change(change, as_of=as_of)
        except Refusal as refusal:
            stop_change(change, State.REJECTED, str(refusal), as_of=as_of)


def _registration(mprn: str, day: date) -> Registration | None:
    return Registration.objects.filter(site=mprn).on(day).exclude(status=Status.ENDED).first()


def _outgoing(mprn: str, incoming: str, day: date) -> str | None:
    """Who would lose the site, or None if it is shipperless. Refuses a change that the register does not allow."""
    site = _registration(mprn, day)
    if site is None:
        raise Refusal(f"{mprn} is not on the register on {show_day(day)}.", code="not_registered", field="mprn")
    outgoing = site.shipper_id if site.status == Status.LIVE else None
    if outgoing == incoming:
        raise Refusal(f"{incoming} already holds the site on {show_day(day)}.", code="same_shipper", field="mprn")
    # A later row that names a shipper would undo this change, and one of the same day would be overwritten.
    if SupplyPointChange.objects.filter(site=mprn, effective_from__gte=day, shipper__isnull=False).exists():
        raise Refusal(
            "The register already names a shipper from that day or a later one. Choose a later day.",
            code="later_change",
            field="effective_from",
        )
    return outgoing


def _open(mprn: str, shipper: str, effective_from: date, as_of: date, user: User | None) -> ShipperChange:
    outgoing = _outgoing(mprn, shipper, effective_from)
    if ShipperChange.objects.filter(site=mprn, state=State.REQUESTED).exists():
        raise Refusal("A change of shipper is already under way at this site.", code="duplicate", field="mprn")
    return ShipperChange.objects.create(
        site_id=mprn,
        effective_from=effective_from,
        incoming_id=shipper,
        outgoing_id=outgoing,
        requested_on=as_of,
        requested_by=user,
        object_by=rules.last_day_to_object(effective_from, as_of, service_terms()),
    )


def _still_open(change: ShipperChange) -> ShipperChange:
    change = ShipperChange.objects.get(pk=change.pk)
    if not change.is_open:
        raise Refusal(f"This change has been {change.get_state_display().lower()}.", code="illegal_step")
    return change


def _close(change: ShipperChange, state: State, reason: str, as_of: date, user: User | None) -> None:
    change.state, change.reason, change.closed_on, change.closed_by = state, reason, as_of, user
    change.save()


def _tell(change: ShipperChange, as_of: date, to_incoming: str, to_outgoing: str) -> None:
    day, state = show_day(change.effective_from), change.get_state_display().lower()
    sides = (("incoming", change.incoming_id, "to", to_incoming), ("outgoing", change.outgoing_id, "from", to_outgoing))
    for side, shipper, way, more in sides:
        if shipper:
            notify(
                shipper,
                "shipper-change",
                key=f"{change.pk}:{change.state}:{side}",
                subject=f"The move of {change.site_id} {way} you on {day} is {state}",
                body=f"A change of shipper from {day} has been {state}. {more}",
                as_of=as_of,
                mprn=change.site_id,
                data={
                    "id": change.pk,
                    "side": side,
                    "state": str(change.state),
                    "effective_from": change.effective_from.isoformat(),
                },
            )
