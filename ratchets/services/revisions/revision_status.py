"""The status of revisions on a day: state, window, legal steps and premium, for any number of them at once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from common import db
from common.periods import DAY, FOREVER
from common.text import show_day
from ratchets.models import CapacityRevision, Quotation
from ratchets.rules.replay.charges import Event, revision_key
from ratchets.rules.replay.facts import SITE_WORKS
from ratchets.rules.replay.premium import Premium, window_days
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.revisions import windows
from ratchets.rules.revisions.workflow import State, Step, Wait, legal_steps, waiting_for
from ratchets.services.replay.replays import replay_of, rule_book, site_facts
from tariffs.services import tariff_book


@dataclass(frozen=True)
class RevisionStatus:
    revision: CapacityRevision
    """Freshly read, with its `fate` and `quotation`."""
    as_of: date
    state: State
    premium: Premium
    """Up to and including `as_of`."""

    @property
    def quotation(self) -> Quotation | None:
        return getattr(self.revision, "quotation", None)

    @property
    def version(self) -> int:
        """Changes with every step and correction. Give it back with a step, to be refused if it is out of date."""
        return self.revision.load_id or 0

    @property
    def steps(self) -> tuple[Step, ...]:
        return legal_steps(self.revision.as_fact(), self.state, self.as_of)

    @property
    def wait(self) -> Wait | None:
        works_due = self.quotation.works_due if self.quotation else None
        return waiting_for(self.revision.as_fact(), self.state, self.as_of, works_due)

    @property
    def is_overdue(self) -> bool:
        """The assessment is past Day 12."""
        return self.state == State.REFERRED and self.as_of > windows.assessment_due(self.revision.as_fact())

    @property
    def window(self) -> windows.Window | None:
        fact = self.revision.as_fact()
        if not self.revision.fate.referred or windows.is_never_made(fact):
            return None
        window = windows.window_of(fact)
        return window if window.spells else None

    @property
    def window_opens_on(self) -> date | None:
        return self.window.waiting.start if self.window else None

    @property
    def window_closes_on(self) -> date | None:
        """Its last day. None while that depends on a result or on the works."""
        return self.window.end - DAY if self.window and self.window.end != FOREVER else None

    @property
    def window_is_open(self) -> bool:
        return self.window is not None and self.as_of in self.window

    @property
    def day_12(self) -> date | None:
        return windows.assessment_due(self.revision.as_fact()) if self.revision.fate.referred else None

    @property
    def day_48(self) -> date | None:
        """Later after a late result, or while one is overdue. None if no site works are needed."""
        fact = self.revision.as_fact()
        if self.state == State.REFERRED:
            return windows.acceptance_due(replace(fact, decided_on=self.as_of))
        return windows.acceptance_due(fact) if self.revision.fate.referred and fact.outcome == SITE_WORKS else None

    @property
    def lapsed_because(self) -> str:
        if self.state != State.LAPSED:
            return ""
        valid_until = self.quotation.valid_until if self.quotation else None
        return self.revision.fate.lapsed or f"Its quotation was valid only until {show_day(valid_until or self.as_of)}."


def statuses_of(
    revisions: Iterable[CapacityRevision], as_of: date, *, shipper: str | None = None, priced: bool = True
) -> dict[int, RevisionStatus]:
    """By primary key, in the order given, in at most seven queries for 2,000 sites.

    With `shipper`, the premium is only that of the days on which it held the site. Without `priced` it is left out.
    """
    keys = [revision.pk for revision in revisions]
    fresh = CapacityRevision.objects.with_state(as_of).select_related("fate", "quotation")
    found = {revision.pk: revision for chunk in db.chunked(keys) for revision in fresh.filter(pk__in=chunk)}
    premiums = _premiums([one for one in found.values() if priced and one.fate.referred], as_of, shipper)
    return {
        key: RevisionStatus(
            revision, as_of, State(vars(revision)["state"]), premiums.get(revision.reference, Premium())
        )
        for key in keys
        if (revision := found.get(key))
    }


def status_of(revision: CapacityRevision, as_of: date, *, shipper: str | None = None) -> RevisionStatus:
    return statuses_of([revision], as_of, shipper=shipper)[revision.pk]


def crc_of(revision: CapacityRevision) -> Event | None:
    """The Capacity Reconciliation Charge that it bears, if it is a rise after a reduction."""
    day = revision.fate.takes_effect_on
    events = replay_of(revision.site_id, day).events if day else []
    return next((event for event in events if event.key == revision_key(revision.reference)), None)


def _premiums(referrals: list[CapacityRevision], as_of: date, shipper: str | None) -> dict[str, Premium]:
    if not referrals:
        return {}
    rules, book, wanted = rule_book(), tariff_book(), {revision.reference for revision in referrals}
    found = {}
    for _, site in site_facts(sorted({revision.site_id for revision in referrals})):
        timeline = Timeline(site, rules)
        days = [entry for entry in window_days(timeline, as_of + DAY) if shipper in (None, entry.site.shipper)]
        for reference in wanted & set(timeline.fates):
            own = [entry for entry in days if entry.revision.reference == reference]
            found[reference] = Premium.of(own, timeline, book)
    return found
