"""Whether rows would lower a ratchet or its charge. They are stored, replayed and rolled back."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from datetime import date

from django.db import transaction
from django.db.models import QuerySet

from common import clock, db
from common.calendar import CLOSE_OUT_DAYS, month_start
from common.periods import DAY
from common.services import effects
from register.models import SupplyPoint

Figures = Counter[tuple[str, date, str]]
"""By MPRN, day and unit: all that must not fall unseen."""

_FIELDS = ("gas_day", "kwh", "soq_before", "treatment", "amount_pence")


def first_open_day(as_of: date) -> date:
    """Every earlier gas day is past close-out."""
    return clock.gas_day(as_of) - DAY * CLOSE_OUT_DAYS


@contextmanager
def trial() -> Iterator[None]:
    """What is written inside is rolled back, and is no part of the load's effect."""
    with transaction.atomic(), effects.unmeasured():
        yield
        transaction.set_rollback(True)


def with_ratchets(mprns: Collection[str]) -> set[str]:
    return {mprn for (mprn,) in db.fetch(_ratchets(mprns).values_list("mprn").distinct())}


def lowered_sites(
    mprns: Collection[str], store_all: Callable[[], object], store_open_days: Callable[[set[str]], object]
) -> set[str]:
    """The sites at which a batch lowers any one ratchet, further than its rows for open days would by themselves.

    A rise elsewhere offsets nothing: it may be waived, or be another shipper's to pay.
    """
    before = _figures(mprns)
    with trial():
        store_all()
        after = _figures(mprns)
    lowered = before - after
    if not (sites := {mprn for mprn, _, _ in lowered}):
        return sites
    with trial():
        store_open_days(sites)
        allowed = _figures(sites)
    return {mprn for mprn, _, _ in lowered & (allowed - after)}


def _ratchets(mprns: Collection[str]) -> QuerySet[SupplyPoint]:
    return SupplyPoint.objects.filter(db.among("mprn", mprns), ratchets__withdrawn=False).order_by()


def _figures(mprns: Collection[str]) -> Figures:
    """A ratchet that is free, or has no tariff yet, still raises the SOQ. So its kWh count as well as its pence."""
    found: Figures = Counter()
    rows = _ratchets(mprns).values_list("mprn", *(f"ratchets__{name}" for name in _FIELDS))
    for mprn, day, kwh, soq_before, treatment, pence in db.fetch(rows):
        found[mprn, day, "kWh"] = kwh
        if pence is None:
            found[mprn, day, "excess kWh"] = kwh - soq_before
        elif treatment == "covered-month":  # The month has one charge, which passes to its highest breach.
            found[mprn, month_start(day), "pence of the month"] += pence
        else:
            found[mprn, day, "pence"] = pence
    return found
