"""Keeps each referral's premium so far, so that a list can show and sort it without a replay."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from datetime import date

from common import db
from common.discrepancies import Discrepancy, discrepancies
from ratchets.models import Accrual, CapacityRevision
from ratchets.services.revisions.revision_status import statuses_of

FIGURES = ("premium_pence", "days_charged", "days_waived")


def accrue(revisions: Iterable[CapacityRevision], as_of: date) -> None:
    """The caller holds the lock on facts."""
    Accrual.objects.bulk_create(
        _accruals(revisions, as_of),
        update_conflicts=True,
        unique_fields=["revision"],
        update_fields=["as_of", *FIGURES],
        batch_size=500,
    )


def reaccrue(mprns: Container[str] | None = None) -> None:
    """After the facts of these sites, or all prices, have changed: each accrual again, up to its own day."""
    by_day = defaultdict(list)
    for key, mprn, as_of in Accrual.objects.values_list("revision", "revision__site", "as_of"):
        if mprns is None or mprn in mprns:
            by_day[as_of].append(CapacityRevision(pk=key))
    for as_of, revisions in by_day.items():
        accrue(revisions, as_of)


def wrong_accruals(mprns: list[str]) -> Iterator[Discrepancy]:
    """What `reaccrue` would change. A revision that has lost its outcome is named by another check."""
    accruals = Accrual.objects.filter(db.among("revision__site", mprns), revision__fate__isnull=False)
    for as_of in accruals.dates("as_of", "day"):
        rows = accruals.filter(as_of=as_of).values_list("revision", "revision__site", "revision__reference", *FIGURES)
        stored = {row[0]: row[1:] for row in rows}
        fresh = [
            (*stored[one.revision_id][:2], *(getattr(one, name) for name in FIGURES))
            for one in _accruals([CapacityRevision(pk=key) for key in stored], as_of)
        ]
        yield from discrepancies(Accrual, "The accrual of revision {1} at {0}", FIGURES, stored.values(), fresh)


def _accruals(revisions: Iterable[CapacityRevision], as_of: date) -> list[Accrual]:
    return [
        Accrual(
            revision_id=key,
            as_of=as_of,
            premium_pence=found.premium.amount_pence,
            days_charged=found.premium.days_charged,
            days_waived=found.premium.days_waived,
        )
        for key, found in statuses_of(revisions, as_of).items()
    ]
