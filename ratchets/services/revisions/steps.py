"""What every step of a revision has in common: the lock, the checks, the write, the record and the notice."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User

from common.errors import FileRefused, Refusal
from common.services.loading import changing_facts, load_rows
from common.text import show_day
from ratchets.models import CapacityRevision, RevisionStep
from ratchets.resources.revisions import CAPACITY_REVISIONS
from ratchets.rules.revisions.workflow import State, Step, last_moved, words
from ratchets.services.revisions import notices
from ratchets.services.revisions.accruals import accrue
from ratchets.services.revisions.revision_status import RevisionStatus, statuses_of

Actor = User | str
"""Someone in the back office, or a label: that of a shipper's API token, or `SCHEDULE`."""
SCHEDULE = "the schedule"
LONGEST_TEXT = 4_000

VERBS = {
    Step.ASSESS: "be assessed",
    Step.QUOTE: "be quoted for",
    Step.ACCEPT: "have a quotation accepted",
    Step.DECLINE: "have a quotation declined",
    Step.COMPLETE: "have works completed",
    Step.WITHDRAW: "be withdrawn",
}


def user_of(by: Actor) -> User | None:
    return None if isinstance(by, str) else by


def checked_text(text: str, field: str) -> str:
    if len(text) > LONGEST_TEXT or "\0" in text or text != text.encode(errors="replace").decode():
        raise Refusal(
            f"The {field} must be plain text of at most {LONGEST_TEXT:,} characters.", code="invalid", field=field
        )
    return text.strip()


@dataclass(frozen=True)
class LegalStep:
    """A step that has been found legal, and is being taken."""

    revision: CapacityRevision
    day: date
    by: Actor
    as_of: date

    def write(self, kind: RevisionStep.Kind, **columns: object) -> None:
        """Columns that are not given keep their stored values."""
        revision = self.revision
        known = {"reference": revision.reference, "mprn": revision.site_id, "requested_on": revision.requested_on}
        try:
            load_rows(
                CAPACITY_REVISIONS,
                [{**known, "soq": revision.soq, **columns}],
                source="the revision workflow",
                user=user_of(self.by),
                reason=f"{kind.label} by {self.by}",
            )
        except FileRefused as refused:
            raise Refusal(refused.faults[0].cause, code="invalid") from refused

    def finish(self, kind: RevisionStep.Kind, note: str = "") -> CapacityRevision:
        revision = CapacityRevision.objects.select_related("fate", "quotation").get(reference=self.revision.reference)
        if revision.fate.referred:
            accrue([revision], self.as_of)
        record(revision, kind, self.day, self.by, self.as_of, note)
        return revision


def record(
    revision: CapacityRevision,
    kind: RevisionStep.Kind,
    day: date,
    by: Actor,
    as_of: date,
    note: str = "",
    *,
    tell: bool = True,
) -> None:
    """Say who took a step, and tell the shipper unless the step was its own."""
    step = RevisionStep.objects.create(
        revision=revision, kind=kind, day=day, actor=str(by)[:200], user=user_of(by), note=checked_text(note, "note")
    )
    if tell and (by == SCHEDULE or not isinstance(by, str)):
        notices.notify_of_step(step, statuses_of([revision], as_of, priced=False)[revision.pk])


@contextmanager
def taking_step(
    step: Step, revision: CapacityRevision, by: Actor, as_of: date, on: date | None, version: int | None
) -> Iterator[LegalStep]:
    """The revision is read again under the lock, so of two steps that race the second is judged after the first."""
    with changing_facts():
        now = statuses_of([revision], as_of, priced=False).get(revision.pk)
        if now is None:
            raise Refusal(f"{revision} has been voided.", code="stale")
        if step not in now.steps:
            raise Refusal(f"{revision} cannot {VERBS[step]}: {_why_not(now)}", code="illegal_step")
        if version is not None and version != now.version:
            raise Refusal(f"{revision} has changed since you read it. Look at it again.", code="stale")
        earliest = last_moved(now.revision.as_fact())
        if on and not earliest <= on <= as_of:
            raise Refusal(
                f"The day must be from {show_day(earliest)} to {show_day(as_of)}.", code="invalid", field="on"
            )
        yield LegalStep(now.revision, on or as_of, by, as_of)


def _why_not(now: RevisionStatus) -> str:
    if (latest := last_moved(now.revision.as_fact())) > now.as_of:
        return f"its last step is dated {show_day(latest)}, which is still to come."
    if now.wait:
        return f"it is waiting for its {now.wait.what.lower()}."
    if now.state == State.LAPSED:
        return f"it has lapsed. {now.lapsed_because}"
    if now.state == State.REQUESTED:
        return "it is within the cap, and takes effect by itself."
    return "its works are complete." if now.revision.completed_on else f"it has been {words(now.state).lower()}."
