"""An AQ correction: requested and validated, and then accepted, rejected or withdrawn."""

from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone

from common.calendar import month_start, next_month
from common.errors import Refusal
from common.services.effects import Measurement, because, measure
from common.services.loading import changing_facts
from common.text import show_day
from register.models import Registration
from register.models.derived import LIVE
from register.rules.registration import NewAq
from register.services.access.networks import networks_of
from register.services.notices import notify
from register.services.sites.aq_changes import set_aqs
from settlement.models.aqs import AqCorrection, AqResult, Outcome
from settlement.rules.aq.aq import NoAq
from settlement.rules.aq.corrections import GROUNDS, check_request
from settlement.services.aq import notices, terms
from settlement.services.aq.calculating import supersede
from settlement.services.aq.figures import Figures

State = AqCorrection.State


def visible_to(user: Any) -> QuerySet[AqCorrection]:
    networks = networks_of(user)
    return AqCorrection.objects.all() if networks is None else AqCorrection.objects.filter(network__in=networks)


def request(
    mprn: str, *, aq: int, ground: str, evidence: str, as_of: date, shipper: str | None = None, user: User | None = None
) -> AqCorrection:
    """`shipper` is who asks, and must hold the site. It is None for an operator, who asks for the site's shipper."""
    with changing_facts():
        site = _held(mprn, shipper, as_of)
        then = _held(mprn, site.shipper_id, next_month(as_of))
        check_request(aq, then.aq, ground, evidence, terms())
        if earlier := AqCorrection.objects.filter(site=mprn, shipper=site.shipper_id, state=State.REQUESTED).first():
            raise Refusal(f"{earlier} is still open. Withdraw it first.", code="duplicate", field="mprn")
        return AqCorrection.objects.create(
            site_id=mprn,
            shipper_id=site.shipper_id,
            network_id=site.network_id,
            old_aq=site.aq,
            aq=aq,
            ground=ground,
            evidence=evidence.strip(),
            requested_on=as_of,
            requested_by=user,
        )


def effect(correction: AqCorrection, as_of: date) -> AqResult:
    """What accepting it today would do, from the next 1st. Nothing is saved. Raises `Refusal` if it cannot be."""
    mprn, day = correction.site_id, next_month(as_of)
    _held(mprn, correction.shipper_id, day)
    figures = Figures.of([mprn])
    try:
        new = figures.new(mprn, day, correction.aq)
    except NoAq as gap:
        raise Refusal(f"{gap} Load it, and then accept the request.", code="missing_load_factor") from gap
    return AqResult(
        site_id=mprn,
        month=month_start(as_of),
        shipper_id=correction.shipper_id,
        outcome=Outcome.CORRECTED,
        reason=f"Corrected on request {correction.pk}. {GROUNDS[correction.ground]}.",
        effective_from=day,
        made_on=as_of,
        **figures.old(mprn, day),
        **new,
    )


def accept(correction: AqCorrection, *, as_of: date, user: User | None = None, note: str = "") -> AqResult:
    with changing_facts(), because(f"{correction} was accepted", user):
        _check_open(correction)
        result = effect(correction, as_of)
        new = [(correction.site_id, NewAq(result.effective_from, correction.aq, corrected=True))]
        supersede(new)
        result.save()
        measure(lambda: set_aqs(new), Measurement(as_of))
        correction.result = result
        _close(correction, State.ACCEPTED, note, as_of, user)
        _tell(correction, f"{notices.in_words(result)} {correction.note}", as_of, notices.as_data(result))
    return result


def reject(correction: AqCorrection, *, note: str, as_of: date, user: User | None = None) -> None:
    if not note.strip():
        raise Refusal("Say why the request is rejected.", code="required", field="note")
    with changing_facts():
        _check_open(correction)
        _close(correction, State.REJECTED, note, as_of, user)
        _tell(correction, correction.note, as_of, {})


def withdraw(correction: AqCorrection, *, as_of: date, user: User | None = None) -> None:
    with changing_facts():
        _check_open(correction)
        _close(correction, State.WITHDRAWN, "", as_of, user)


def _held(mprn: str, shipper: str | None, day: date) -> Registration:
    site = Registration.objects.on(day).filter(LIVE, site=mprn).first()
    if site is None or shipper not in (None, site.shipper_id):
        whose = f" with {shipper}" if shipper else ""
        raise Refusal(f"{mprn} is not a live site{whose} on {show_day(day)}.", code="not_registered", field="mprn")
    return site


def _check_open(correction: AqCorrection) -> None:
    correction.refresh_from_db()
    if not correction.is_open:
        raise Refusal(f"{correction} has already been {correction.state}.", code="illegal_step")


def _close(correction: AqCorrection, state: str, note: str, as_of: date, user: User | None) -> None:
    correction.state, correction.note = state, note.strip()
    correction.decided_on, correction.decided_at, correction.decided_by = as_of, timezone.now(), user
    correction.save()


def _tell(correction: AqCorrection, body: str, as_of: date, data: dict[str, Any]) -> None:
    notify(
        correction.shipper_id,
        "aq-correction",
        key=str(correction.pk),
        subject=f"{correction} is {correction.state}",
        body=body.strip(),
        as_of=as_of,
        mprn=correction.site_id,
        data={"id": correction.pk, "status": str(correction.state), **data},
    )
