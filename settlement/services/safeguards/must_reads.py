"""Raising must reads, and closing them when a read comes or the need goes."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce, Greatest

from common import db
from common.calendar import add_months
from common.services.loading import changing_facts
from common.text import count_of, some_of
from register.models import Registration
from register.services.access.networks import networks_of
from register.services.notices import notify
from settlement.models.meters import Meter
from settlement.models.reads import MeterRead
from settlement.models.safeguards import MustRead
from settlement.rules.safeguards import stale_up_to
from settlement.services.safeguards.standards import metered, standards

State = MustRead.State
_OF_SITE = ("site", "shipper", "network", "last_read_on")


def visible_to(user: Any) -> QuerySet[MustRead]:
    """A transporter sees only its own networks'. Each has the site's `name` and `postcode`."""
    networks, found = networks_of(user), MustRead.objects.all()
    raised = OuterRef("raised_on")
    site = Registration.objects.filter(site=OuterRef("site"), start__lte=raised, end__gt=raised)
    found = found.annotate(**{name: Subquery(site.values(name)[:1]) for name in ("name", "postcode")})
    return found if networks is None else found.filter(network__in=networks)


def review(as_of: date) -> int:
    """Bring the queue up to date, and say how many were raised.

    One whose site has changed shipper, network or class lapses, and is raised afresh if it is still needed.
    """
    with changing_facts():
        newest = _newest()
        for name, standard in standards().items():
            # An earlier day's work may be retried after a later one's, and must not undo it.
            queued = MustRead.objects.open().filter(read_group=name, raised_on__lte=as_of)
            if months := standard.must_read_months:
                same = {field: OuterRef(field) for field in ("site", "shipper", "network")}
                queued = queued.filter(~Exists(_unread(name, months, as_of).filter(**same)))
            queued.update(state=State.LAPSED, closed_on=as_of)
        for name, standard in standards().items():
            if standard.must_read_months:
                _raise(name, standard.must_read_months, as_of)
        return _tell(MustRead.objects.filter(pk__gt=newest), as_of)


def close_answered(mprns: Iterable[str]) -> None:
    """These sites have new reads."""
    if not MustRead.objects.open().exists():
        return
    reads = MeterRead.objects.filter(site=OuterRef("site"), read_date__gt=OuterRef("read_after"))
    by_transporter = When(Exists(reads.filter(read_date=OuterRef("obtained_on"))), then=Value(State.TRANSPORTER_READ))
    for chunk in db.chunked(mprns):
        MustRead.objects.open().filter(Exists(reads), db.among("site", chunk)).update(
            state=Case(by_transporter, default=Value(State.SHIPPER_READ)),
            closed_on=Greatest(F("raised_on"), Subquery(reads.order_by("received_on").values("received_on")[:1])),
        )


def _newest() -> int:
    return MustRead.objects.order_by("pk").values_list("pk", flat=True).last() or 0


def _unread(name: str, months: int, as_of: date) -> QuerySet[Registration]:
    stale = stale_up_to(as_of, months)
    return metered(name, as_of, stale).filter(
        ~Exists(MeterRead.objects.filter(site=OuterRef("site"), read_date__gt=stale))
    )


def _raise(name: str, months: int, as_of: date) -> None:
    site, stale = OuterRef("site"), stale_up_to(as_of, months)
    last_read = Subquery(MeterRead.objects.filter(site=site).order_by("-read_date").values("read_date")[:1])
    fitted = Subquery(Meter.objects.filter(site=site).order_by("effective_from").values("effective_from")[:1])
    registered = Subquery(Registration.objects.filter(site=site).order_by("start").values("start")[:1])
    sites: Any = _unread(name, months, as_of).filter(~Exists(MustRead.objects.open().filter(site=site)))
    sites = sites.annotate(last_read_on=last_read, since=Coalesce(last_read, Greatest(fitted, registered)))
    rows, after = sites.order_by("site_id").values_list(*_OF_SITE, "since"), ""
    while chunk := list(rows.filter(site__gt=after)[: db.SITES_PER_QUERY]):
        db.insert_rows(
            MustRead,
            (*_OF_SITE, "due_on", "read_group", "raised_on", "read_after", "state", "visits"),
            [(*row[:4], add_months(row[4], months), name, as_of, stale, State.OPEN.value, "") for row in chunk],
        )
        after = chunk[-1][0]


def _tell(raised: QuerySet[MustRead], as_of: date) -> int:
    """One notice for each shipper, however many of its sites there are."""
    sites: dict[str, list[str]] = defaultdict(list)
    last = _newest()
    for shipper, mprn in raised.order_by("pk").values_list("shipper", "site").iterator():
        sites[shipper].append(mprn)
    for shipper, mprns in sites.items():
        notify(
            shipper,
            "must-reads",
            key=f"{shipper}:{last}",
            subject=f"The transporter is to read {count_of(len(mprns), 'meter')} of yours",
            body=f"No read has come for too long at {some_of(mprns)}. Send one, and the visit is called off.",
            as_of=as_of,
            data={"count": len(mprns)},
        )
    return sum(map(len, sites.values()))
