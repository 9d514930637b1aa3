"""The history of each ratchet: when it changed, why, and who changed it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from datetime import date
from itertools import groupby

from django.db.models import Max, QuerySet
from django.utils import timezone

from common import db
from common.effects import RatchetChange, RatchetFigures
from common.services import effects
from ratchets.models import Ratchet, RatchetVersion

Figures = Mapping[tuple[str, date], RatchetFigures]


def stored_figures(mprns: Sequence[str]) -> Figures:
    found = Ratchet.objects.not_withdrawn().filter(db.among("site", mprns))
    rows = db.fetch(found.values_list("site", "gas_day", *RatchetFigures._fields))
    return {(mprn, day): RatchetFigures(*figures) for mprn, day, *figures in rows}


def record(before: Figures, ratchets: Iterable[Ratchet]) -> None:
    """`ratchets` are all that now stand at the sites of which `before` was taken."""
    after = {
        (one.site_id, one.gas_day): RatchetFigures(
            one.shipper_id, one.kwh, one.soq_before, one.soq_after, one.amount_pence
        )
        for one in ratchets
    }
    changed = sorted(key for key in before.keys() | after.keys() if before.get(key) != after.get(key))
    if not changed:
        return
    if (noted := effects.measurement()) and noted.first_ratchet_version is None:
        noted.first_ratchet_version = (RatchetVersion.objects.aggregate(last=Max("pk"))["last"] or 0) + 1
    cause = effects.cause()
    signed = {"at": timezone.now(), "load": cause.load, "user": cause.user, "reason": cause.reason}
    RatchetVersion.objects.bulk_create(
        [
            RatchetVersion(site_id=key[0], gas_day=key[1], before=before.get(key), after=after.get(key), **signed)
            for key in changed
        ],
        batch_size=500,
    )


def withdrawn_as_found(before: Figures, ratchets: Iterable[Ratchet]) -> list[Ratchet]:
    """Those that now go, having been lowered earlier in this same change, with the figures that they had before it.

    Two reads are replayed one at a time, and what a ratchet came to between them never stood.
    """
    if not (noted := effects.measurement()):
        return []
    found, kwh = noted.ratchets_as_found, {(one.site_id, one.gas_day): one.kwh for one in ratchets}
    if moved := {key for key in kwh.keys() & before.keys() if kwh[key] != before[key].kwh and key not in found}:
        for one in Ratchet.objects.filter(db.among("site", {mprn for mprn, _ in moved})):
            if (key := (one.site_id, one.gas_day)) in moved:
                one.pk, one.withdrawn = None, True
                found[key] = one
    return [copy(found[key]) for key in sorted(before.keys() - kwh.keys()) if key in found]


def net_changes(versions: QuerySet[RatchetVersion]) -> Iterator[RatchetChange]:
    """What they come to for each ratchet, since one load may replay a site several times."""
    rows = versions.order_by("site_id", "gas_day", "pk").values_list("site", "gas_day", "before", "after").iterator()
    for (mprn, day), group in groupby(rows, key=lambda row: row[:2]):
        own = list(group)
        was, now = (side and RatchetFigures(*side) for side in (own[0][2], own[-1][3]))
        if was != now:
            yield RatchetChange(day, was, now, mprn)


def history_of(ratchet: Ratchet) -> list[RatchetVersion]:
    """The latest first, with one for each load."""
    found = RatchetVersion.objects.filter(site=ratchet.site_id, gas_day=ratchet.gas_day).select_related("user", "load")
    history = []
    for _, group in groupby(found.order_by("pk"), key=lambda one: one.load_id or -one.pk):
        own = list(group)
        own[-1].before = own[0].before
        history += [own[-1]] * (own[-1].before != own[-1].after)
    return history[::-1]
