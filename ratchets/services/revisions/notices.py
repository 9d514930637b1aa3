"""What a shipper is told about a revision."""

from datetime import date
from typing import Any

from common.text import count_of, show_day, show_pounds
from ratchets.models import CapacityRevision, RevisionStep
from ratchets.services.revisions.revision_status import RevisionStatus
from register.models import Registration
from register.services.notices import notify

Kind = RevisionStep.Kind


def shipper_to_notify(now: RevisionStatus) -> str | None:
    """The one that holds the site today, or that held it when the request ended: a later one never sees it."""
    revision: Any = CapacityRevision.objects.with_last_day(now.as_of).get(pk=now.revision.pk)
    held = Registration.objects.on(revision.last_day).filter(site=now.revision.site_id)
    return held.values_list("shipper", flat=True).first() or now.revision.fate.shipper_id


def notify_shipper(now: RevisionStatus, event: str, key: object, headline: str, *sentences: str) -> None:
    """The same event and key are told only once."""
    revision, shipper = now.revision, shipper_to_notify(now)
    if shipper is None:
        return
    about = (
        f"Revision {revision.reference} asks for an SOQ of {revision.soq:,} kWh at MPRN {revision.site_id}. "
        f"It was requested on {show_day(revision.requested_on)}."
    )
    notify(
        shipper,
        f"revision-{event}",
        key=f"{revision.pk}:{key}",
        subject=f"{revision.reference}: {headline}",
        body="\n\n".join(sentence for sentence in (about, *sentences) if sentence),
        as_of=now.as_of,
        mprn=revision.site_id,
        data={"reference": revision.reference, "state": now.state.value, "soq": revision.soq},
    )


def notify_of_step(step: RevisionStep, now: RevisionStatus) -> None:
    happened = f"{step.get_kind_display()} on {show_day(step.day)}."
    notify_shipper(
        now, step.kind, step.pk, step.get_kind_display().lower(), f"{happened} {_what_follows(step, now)}", step.note
    )


def _what_follows(step: RevisionStep, now: RevisionStatus) -> str:
    revision, quotation = now.revision, now.quotation
    if effective := revision.fate.takes_effect_on:
        return f"The new SOQ takes effect on {show_day(effective)}."
    if step.kind == Kind.REQUESTED:
        return f"It is above the cap, so it is referred to the transporter. The result is due by {_day(now.day_12)}."
    if step.kind == Kind.OVERDUE:
        return f"The result was due by {_day(now.day_12)}. The window stays open until there is one."
    if step.kind == Kind.SITE_WORKS:
        return f"A quotation will follow. Unless it is accepted, the window closes on {_day(now.day_48)}."
    if step.kind == Kind.QUOTED and quotation:
        return (
            f"The price is {show_pounds(quotation.price_pence or 0)} before VAT, and the works take "
            f"{count_of(quotation.lead_time_days or 0, 'day')}. It is valid until {_day(quotation.valid_until)}. "
            f"Without an acceptance, the window's last day is {_day(now.day_48)}.\n\n{quotation.scope}"
        )
    if step.kind == Kind.ACCEPTED:
        return "The window is open, and its premium runs on every calendar day, until the works are complete."
    return f"{now.lapsed_because} The revision will not take effect.".strip()


def _day(day: date | None) -> str:
    return show_day(day) if day else "a day not yet known"
