"""How a revision's state and its next deadline are worded and coloured, on every screen."""

from collections import Counter
from datetime import date
from typing import Any

from django.http import HttpRequest
from django.utils.safestring import SafeString

from common.backoffice import APPROVER, FINANCE, OPERATOR, TRANSPORTER, badge
from common.backoffice.lists import choice_filter
from common.calendar import month_start
from common.text import count_of, show_day, show_month
from ratchets.models.quotations import QuotationStatus
from ratchets.rules.revisions.workflow import State, Step, words
from ratchets.services.revisions.referrals import is_soon
from ratchets.services.revisions.revision_status import RevisionStatus

VIEWERS = (OPERATOR, APPROVER, FINANCE, TRANSPORTER)
LABELLED = (*State, *QuotationStatus)
TONES: dict[str, str] = {
    **dict.fromkeys((State.APPLIED, State.APPROVED, QuotationStatus.COMPLETED), "good"),
    **dict.fromkeys((State.REQUESTED, QuotationStatus.ACCEPTED), "info"),
    **dict.fromkeys((State.REFERRED, State.SITE_WORKS, QuotationStatus.ISSUED), "warn"),
    **dict.fromkeys((State.REJECTED, State.LAPSED, QuotationStatus.EXPIRED), "bad"),
}


def state_badge(state: str) -> SafeString:
    """Of a revision, or of a quotation."""
    return badge(words(state), TONES.get(state, ""))


def urgency(now: RevisionStatus) -> tuple[str, str]:
    """How near the next deadline is, and the tone for it."""
    due = now.wait.due_on if now.wait else None
    if due is None:
        return "", ""
    days = (due - now.as_of).days
    if days < 0:
        return f"{count_of(-days, 'day')} overdue", "bad"
    return f"{count_of(days, 'day')} left" if days else "Due today", "warn" if is_soon(due, now.as_of) else ""


def headline(now: RevisionStatus) -> str:
    """One sentence on where it stands."""
    revision, wait = now.revision, now.wait
    if wait:
        due = f", due by {show_day(wait.due_on)}" if wait.due_on else ""
        if wait.step == Step.ACCEPT:
            deadline = "the window’s last day" if wait.due_on == now.day_48 else "the quotation’s last day"
            return f"Waiting for the shipper to accept or decline the quotation{due}, {deadline}."
        return f"Waiting for the transporter’s {wait.what.lower()}{due}."
    if day := revision.fate.takes_effect_on:
        return f"The new SOQ {'took' if day <= now.as_of else 'takes'} effect on {show_day(day)}."
    if now.state == State.LAPSED:
        return f"It will not take effect. {now.lapsed_because}"
    ended: date = revision.withdrawn_on or revision.decided_on or now.as_of
    never_made = revision.fate.referred and revision.withdrawn_on and not now.window
    return f"{words(now.state)} on {show_day(ended)}." + " It counts as never made." * bool(never_made)


def waivers(now: RevisionStatus) -> list[str]:
    """Why days were waived. A month that is waived whole has no line, and so no working to say it."""
    reasons = Counter((month_start(entry.day), entry.free_because) for entry in now.premium.days if entry.waived)
    return [f"{count_of(days, 'day')} of {show_month(month)}. {why}." for (month, why), days in reasons.items()]


def filter_by(name: str, path: str) -> Any:
    """Its choices are the values in the user's own list, so it gives away nothing of another network."""

    def lookups(_: Any, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        values = model_admin.get_queryset(request).order_by().values_list(path, flat=True).distinct()
        return [(value, words(value) if value in LABELLED else value) for value in sorted(filter(None, values))]

    dropdown = choice_filter(name, name, tuple, lambda rows, value: rows.filter(**{path: value}))
    return type("OwnValues", (dropdown,), {"lookups": lookups})
