"""Resolving a query by correcting or voiding a fact, with the effect shown first."""

from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User

from billing.models.queries import Correction, Query
from billing.services.queries.effects import effect_of
from billing.services.queries.messages import Actor, check_remedy, checked_text, notify_shipper, record, working_on
from billing.services.runs import revisits
from common.effects import BILLED, NOT_YET_BILLED, Effect
from common.errors import Refusal
from common.models import Fact
from common.services import correcting, loading
from common.services.rows import Rows
from common.services.versions import show_value
from common.text import show_pounds


@dataclass(frozen=True)
class Edit:
    """Values, by their file's columns, correct a fact; with no fact they add one; a fact with no values is voided."""

    rows: Rows
    values: dict[str, object] | None
    fact: Fact | None = None
    seen: str = ""
    """The version of the fact that the user saw, if it is not as given here."""

    def make(self, user: User, reason: str) -> list[str]:
        """Write it, and return its warnings."""
        if self.fact is None:
            return _unless_held(correcting.add(self.rows, self.values or {}, user=user, reason=reason)).warnings
        version = self.seen or self.rows.version(self.fact)
        if self.values is None:
            correcting.void(self.rows, self.fact, version=version, user=user, reason=reason)
            return []
        intake = correcting.correct(self.rows, self.fact, self.values, version=version, user=user, reason=reason)
        if not _unless_held(intake).load.changed:
            raise Refusal("This is what is already stored, so there is nothing to correct.", code="no_change")
        return intake.warnings

    def summary(self) -> str:
        """Once it has been made."""
        model = self.rows.kind.model
        noun = model._meta.verbose_name
        if self.fact is None:
            cells = (f"{column} {value}" for column, value in (self.values or {}).items() if value not in (None, ""))
            return f"Added a {noun}: {', '.join(cells)}"
        if self.values is None:
            return f"Voided the {noun} {self.fact}"
        stored, changes = model._default_manager.get(pk=self.fact.pk), []
        for field in self.rows.fields.values():
            was, now = (show_value(field, field.value_from_object(one)) or "blank" for one in (self.fact, stored))
            changes += [f"{field.verbose_name} {was} → {now}"] * (was != now)
        return f"Corrected the {noun} {self.fact}: {', '.join(changes)}"


def _unless_held(intake: loading.LoadResult) -> loading.LoadResult:
    """A query must not record, as a correction, something that has not become a fact."""
    if intake.held:
        raise Refusal(
            "That is above the site's market breaker. If it is right, enter it under Daily quantities, and accept the "
            "held change.",
            code="invalid",
        )
    return intake


def try_out(query: Query, edit: Edit, user: User, as_of: date) -> Effect:
    """What the edit would do to the query's site. Nothing is changed."""
    check_remedy(query)
    if query.site_id is None:
        raise Refusal("This line belongs to no site, so a query can only credit it.", code="illegal_step")
    return effect_of(lambda: edit.make(user, "A trial."), query.site_id, query.day, as_of)


def apply(
    query: Query, edit: Edit, user: User, as_of: date, *, reason: str, version: int | None = None, shown: str = ""
) -> Correction:
    """Make the edit in the query's name. `shown` is the digest of the effect that the user agreed to."""
    actor = Actor.of_user(user)
    with loading.changing_facts(), working_on(query, actor, version):
        reason = checked_text(reason, "reason", "Say why the fact is being corrected.")
        effect = try_out(query, edit, user, as_of)
        if shown and shown != effect.digest:
            raise Refusal("The effect is no longer the one that you saw, so nothing was changed.", code="stale")
        edit.make(user, f"Query {query}: {reason}")
        correction = query.corrections.create(
            summary=edit.summary(), effect=effect.as_json(), revisit=revisits.last_logged(), user=user, made_on=as_of
        )
        # The row itself may name another shipper, or the transporter's own figures.
        record(query, "note", actor, as_of, f"{correction}.", internal=True)
        notify_shipper(
            record(query, "correct", actor, as_of, f"{reason}\n\n{_for_shipper(effect, query)}"), "has a correction"
        )
        return correction


def _for_shipper(effect: Effect, query: Query) -> str:
    own = effect.for_shipper(query.shipper_id)
    said = []
    if billed := own.total_pence(BILLED):
        verb = "credit" if billed < 0 else "charge"
        said.append(f"The next Amendment invoice will {verb} {show_pounds(abs(billed))} before VAT at this site.")
    if own.total_pence(NOT_YET_BILLED):
        said.append("Charges that are not yet billed will follow the correction.")
    return " ".join(said) or "Your charges at this site come to the same."
