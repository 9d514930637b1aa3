"""Ties an amendment's lines to the queries that led to them."""

from collections import defaultdict
from datetime import date

from django.db.models import Q, QuerySet

from billing.models import Line, Run
from billing.models.queries import Correction, Query
from billing.rules.runs.entries import Entry
from billing.services.ratchets.waivers import waived
from billing.services.runs.revisits import last_check
from common.effects import Effect
from common.text import show_day


def with_queries(original: Run, entries: list[Entry]) -> list[Entry]:
    """The differences in a run, each naming the queries whose remedies have changed it since it was last checked."""
    if not entries:
        return entries
    seen, sites = last_check(original).seen, Q(site__in={entry.site for entry in entries})
    references = _corrected(sites, seen, original.type, original.month)
    waivers = waived(sites)
    named = []
    for entry in entries:
        found = references[entry.site, entry.shipper, entry.event, entry.code]
        waiver = waivers.get((entry.site, entry.shipper, entry.event))
        if waiver and waiver.decided_on and entry.working and waiver.revisit > seen:
            found.add(waiver.query.reference)
            why = (f"Waived on {show_day(waiver.decided_on)}", waiver.reason)
            entry = entry._replace(working={**entry.working, "inputs": [why, *entry.working["inputs"]]})
        named.append(entry._replace(reference=", ".join(sorted(found))))
    return named


def reconciled_with_queries(seen: int, entries: list[Entry]) -> list[Entry]:
    """Reconciliation's lines, each naming the queries whose corrections have changed it since that revisit."""
    references = _corrected(Q(site__in={entry.site for entry in entries}), seen, Run.Type.AMENDMENT)
    if not references:
        return entries
    return [
        entry._replace(reference=", ".join(sorted(references[entry.site, entry.shipper, entry.event, entry.code])))
        for entry in entries
    ]


def _corrected(sites: Q, seen: int, run_type: str, month: date | None = None) -> dict[tuple[str | None, ...], set[str]]:
    references: dict[tuple[str | None, ...], set[str]] = defaultdict(set)
    corrections = Correction.objects.filter(revisit__gt=seen, query__in=Query.objects.filter(sites))
    for correction in corrections.select_related("query"):
        query = correction.query
        for change in Effect.from_json(correction.effect).charges:
            if change.run_type == run_type and month in (None, change.month):
                references[query.site_id, change.shipper, change.event, change.code].add(query.reference)
    return references


def lines_of(query: Query) -> QuerySet[Line]:
    """The amendment lines that name a query, on drafts too. After a change of shipper, some are another's."""
    return Line.objects.filter(site=query.site_id, reference__contains=query.reference).order_by("pk")
