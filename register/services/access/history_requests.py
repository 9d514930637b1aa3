"""Granting a site's consumption to a shipper that is considering it (UNC 0432, Supply Point BRD 8.4)."""

from datetime import date

from django.contrib.auth.models import User
from django.db import transaction

from common.calendar import add_months
from common.db import lock
from common.errors import Refusal
from common.periods import DAY
from common.text import show_day, show_period
from register.models.disclosures import HistoryRequest
from register.models.service_terms import service_terms
from register.services.notices import notify
from register.services.sites.registrations import registered

State = HistoryRequest.State
LOCK = "history requests"


@transaction.atomic
def ask(mprn: str, shipper: str, reason: str, *, as_of: date, user: User | None = None) -> HistoryRequest:
    """The register is not consulted, so the answer cannot show whether the site exists, or who holds it."""
    if not reason.strip():
        raise Refusal("Say why the history is wanted.", code="required", field="reason")
    lock(LOCK)
    earlier = HistoryRequest.objects.filter(mprn=mprn, shipper=shipper)
    if earlier.filter(state=State.REQUESTED).exists():
        raise Refusal("An earlier request for this MPRN has not been decided.", code="duplicate", field="mprn")
    return HistoryRequest.objects.create(
        mprn=mprn, shipper_id=shipper, reason=reason, requested_on=as_of, requested_by=user
    )


@transaction.atomic
def grant(request: HistoryRequest, *, as_of: date, user: User | None = None) -> HistoryRequest:
    """It takes the place of any grant that the shipper still has for the site, so one revocation ends its access."""
    request, terms = _at(request, State.REQUESTED, as_of), service_terms()
    if not registered([request.mprn]):
        raise Refusal(f"{request.mprn} is not on the register. Refuse the request.", code="not_registered")
    earlier = HistoryRequest.objects.filter(mprn=request.mprn, shipper=request.shipper_id).in_force(as_of)
    earlier.update(open_until=as_of - DAY)
    until = as_of + DAY * (terms.history_access_days - 1)
    request.state, request.decided_on, request.decided_by = State.GRANTED, as_of, user
    request.history_from, request.open_until = add_months(as_of, -terms.history_months), until
    where = f"supply-points/{request.mprn}/consumption/"
    return _save(request, f"Read {show_period(request.period)} at {where}, until {show_day(until)}.", as_of)


@transaction.atomic
def refuse(request: HistoryRequest, note: str, *, as_of: date, user: User | None = None) -> HistoryRequest:
    request = _at(request, State.REQUESTED, as_of)
    request.state, request.decided_on, request.decided_by, request.note = State.REFUSED, as_of, user, note
    return _save(request, "Check the MPRN, and that the customer has agreed.", as_of)


@transaction.atomic
def revoke(request: HistoryRequest, note: str, *, as_of: date, user: User | None = None) -> HistoryRequest:
    request = _at(request, State.GRANTED, as_of)
    request.state, request.open_until, request.revoked_by, request.note = State.REVOKED, as_of, user, note
    return _save(request, "The history can no longer be read.", as_of)


def _at(request: HistoryRequest, state: State, as_of: date) -> HistoryRequest:
    lock(LOCK)
    request = HistoryRequest.objects.get(pk=request.pk)
    if (status := request.status_on(as_of)) != state:
        raise Refusal(f"This request is {status}, so that cannot be done.", code="illegal_step")
    return request


def _save(request: HistoryRequest, body: str, as_of: date) -> HistoryRequest:
    request.save()
    notify(
        request.shipper_id,
        "consumption-request",
        key=f"{request.pk}:{request.state}",
        subject=f"Your request for the consumption of {request.mprn} is {request.state}",
        body=body,
        as_of=as_of,
        data={"id": request.pk, "mprn": request.mprn, "status": str(request.state)},
    )
    return request
