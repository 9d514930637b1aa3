"""The `capacity-revisions` file."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from common import db
from common.intake import Column, Layout, Table, cells
from common.models import Load
from common.resources import FactResource
from common.services import history
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import Stored, earliest, given, store
from ratchets.models import CapacityRevision, Quotation
from ratchets.models.quotations import quotation_dates
from ratchets.resources.bookings import warn_of_low_bookings
from ratchets.rules.replay.facts import OUTCOMES
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.revisions.faults import date_faults, request_faults
from ratchets.services.replay.replays import rule_book, site_facts
from register.resources.checks import known_sites
from register.resources.supply_points import CAPACITY
from register.signals import announce_charges

LAYOUT = Layout(
    "capacity-revisions",
    (
        Column("reference", cells.Text(40), help="A row with a stored reference corrects or continues it."),
        Column("mprn", cells.Mprn()),
        Column("requested_on", cells.Day()),
        Column("soq", CAPACITY, help="kWh a day."),
        Column("shq", CAPACITY, required=False, help="Unchanged when blank."),
        Column("effective_from", cells.Day(), required=False, help="The day of the request when blank."),
        Column("outcome", cells.Choice(dict.fromkeys(OUTCOMES, ())), required=False, help="Of a referral."),
        Column("decided_on", cells.Day(), required=False),
        Column("quoted_on", cells.Day(), required=False),
        Column("accepted_on", cells.Day(), required=False),
        Column("completed_on", cells.Day(), required=False),
        Column("withdrawn_on", cells.Day(), required=False, help="Or the day on which a quotation was declined."),
    ),
    key=("reference",),
)


def _apply(table: Table, intake: LoadResult) -> None:
    known_sites(table.rejected, intake)
    frame = known_sites(given(table), intake).rename({"mprn": "site"})
    stored = store(CapacityRevision, frame, LAYOUT.key, intake)
    since = _touched(stored)
    # Only what this file changes is judged: a later ratchet must not make a stored revision's file unloadable.
    rows = {row["reference"]: row for row in stored.written.to_dicts()}
    _check(rows, since, intake)
    if not intake.faults:
        mirror_quotations(rows, intake.load)
        announce_charges(since)
        booked = CapacityRevision.objects.filter(db.among("site", list(since)))
        days = booked.values_list("reference", "site", "fate__takes_effect_on")
        warn_of_low_bookings(
            ((rows[name]["row"], mprn, day) for name, mprn, day in days if day and name in rows), intake
        )


def mirror_quotations(references: Iterable[str], load: Load) -> None:
    """A quotation's dates are those of its revision, whether a step or a file has set them."""
    for chunk in db.chunked(references):
        for revision in CapacityRevision.objects.filter(reference__in=chunk).select_related("quotation"):
            stored, dates = getattr(revision, "quotation", None), quotation_dates(revision)
            quotation = history.sign(
                stored or Quotation(revision_id=revision.pk), load.user, load.reason or load.source
            )
            if dates is None:
                if stored:
                    stored.delete()
            elif any(getattr(quotation, name) != day for name, day in dates.items()):
                vars(quotation).update(dates, expired_on=None)
                quotation.save()


def _touched(stored: Stored) -> dict[str, date]:
    """A correction may move a revision to another site or day, so the old ones are replayed too."""
    before = stored.changed.select(site="old_site", requested_on="old_requested_on")
    return earliest(pl.concat([stored.written.select("site", "requested_on"), before]), "site", "requested_on")


def _check(rows: dict[str, dict[str, Any]], mprns: dict[str, date], intake: LoadResult) -> None:
    rules = rule_book()
    for mprn, site in site_facts(mprns):
        faults = {revision.reference: list(date_faults(revision)) for revision in site.revisions}
        timeline = Timeline(
            replace(site, revisions=[one for one in site.revisions if not faults[one.reference]]), rules
        )
        for revision in site.revisions:
            if row := rows.get(revision.reference):
                for column, cause in faults[revision.reference] or request_faults(revision, timeline):
                    intake.fault(row["row"], column, mprn if column == "mprn" else getattr(revision, column), cause)


CAPACITY_REVISIONS = register(
    FileKind(
        LAYOUT,
        CapacityRevision,
        _apply,
        lambda revision: announce_charges({revision.site_id: revision.requested_on}),
    )
)


class CapacityRevisionResource(FactResource):
    kind = CAPACITY_REVISIONS
