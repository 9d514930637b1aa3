"""Revisions as one shipper has them. One that is still open when a site changes shipper passes with the site."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import Case, F, QuerySet, Value, When

from common.periods import DAY
from ratchets.models import CapacityRevision, Quotation, RevisionStep
from ratchets.rules.revisions.preview import Preview
from ratchets.services.replay import low_bookings
from ratchets.services.revisions import revisions
from ratchets.services.revisions.revision_status import statuses_of
from register.models import SoqPeriod
from register.services.access.visibility import ShipperScope

PASSED_ON = "passed-on"
"""The state that a former shipper is given: what became of the request is its successor's business."""


def seen_by(sight: ShipperScope) -> QuerySet[CapacityRevision]:
    """With `in_hand` and `seen_state`."""
    made = CapacityRevision.objects.with_state(sight.as_of).filter(requested_on__lte=sight.as_of)
    rows = sight.spanning(made.with_last_day(sight.as_of), "requested_on", "last_day")
    return rows.annotate(seen_state=Case(When(in_hand=True, then=F("state")), default=Value(PASSED_ON)))


def describe(rows: Sequence[CapacityRevision], sight: ShipperScope) -> None:
    """Give each of `seen_by` its own days' `premium` and `own_steps`, and if in hand `progress` and `own_quotation`."""
    found = statuses_of(rows, sight.as_of, shipper=sight.shipper)
    quoted = Quotation.objects.with_status(sight.as_of).filter(revision__in=list(found))
    quotations = {quotation.revision_id: quotation for quotation in quoted}
    steps = defaultdict(list)
    for step in sight.days(RevisionStep.objects.filter(revision__in=list(found)), "day", "revision__site"):
        steps[step.revision_id].append(step)
    for row in rows:
        now, extra = found[row.pk], vars(row)
        extra.update(premium=now.premium, own_steps=steps[row.pk], progress=None, own_quotation=None)
        if extra["in_hand"]:
            extra.update(progress=now, own_quotation=quotations.get(row.pk))


def check_request(mprn: str, effective_from: date | None, sight: ShipperScope) -> None:
    """A shipper books capacity only for a site that it holds, and from a day on which it still will."""
    sight.holding(mprn)
    day = effective_from or sight.as_of + DAY
    if day > sight.as_of:  # An earlier one is refused for being too soon.
        sight.holding(mprn, day, "effective_from")


def preview(mprn: str, soq: int, sight: ShipperScope, **terms: Any) -> Preview:
    check_request(mprn, terms.get("effective_from"), sight)
    found = revisions.preview(mprn, soq, as_of=sight.as_of, **terms)
    lapses = seen_by(sight).filter(reference__in=found.lapses).values_list("reference", flat=True)
    warnings = low_bookings.warnings_for(mprn, soq, sight.as_of, found.takes_effect_on, sight)
    found = replace(found, lapses=list(lapses), warnings=warnings)
    if sight.tenures([mprn])[mprn].holds(found.takes_effect_on):
        return found
    # A referral's result may come after the site has left, when its SOQ is another shipper's.
    unknown = "The site will have left you by the time that the transporter's result is due."
    now = SoqPeriod.objects.on(sight.as_of).get(site=mprn)
    return replace(found, soq_before=now.soq, shq=terms.get("shq", now.shq), capacity=[], crc=None, unpriced=unknown)
