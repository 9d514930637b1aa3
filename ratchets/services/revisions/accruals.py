"""Keeps each referral's premium so far, so that a list can show and sort it without a replay."""

from collections import defaultdict
from collections.abc import Container, Iterable
from datetime import date

from ratchets.models import Accrual, CapacityRevision
from ratchets.services.revisions.revision_status import statuses_of


def accrue(revisions: Iterable[CapacityRevision], as_of: date) -> None:
    """The caller holds the lock on facts."""
    Accrual.objects.bulk_create(
        [
            Accrual(
                revision_id=key,
                as_of=as_of,
                premium_pence=found.premium.amount_pence,
                days_charged=found.premium.days_charged,
                days_waived=found.premium.days_waived,
            )
            for key, found in statuses_of(revisions, as_of).items()
        ],
        update_conflicts=True,
        unique_fields=["revision"],
        update_fields=["as_of", "premium_pence", "days_charged", "days_waived"],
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
