"""Stores what the replay derives: SOQ histories, ratchets, and the fates of revisions."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import polars as pl

from common import db
from common.calendar import month_start
from common.discrepancies import Discrepancy, discrepancies
from common.periods import DAY
from ratchets.models import CapacityRevision, LowBooking, Ratchet, RevisionFate
from ratchets.rules.replay.charges import breach_key
from ratchets.rules.replay.replaying import Assessed, Replay
from ratchets.rules.replay.walk import RevisionOutcome
from ratchets.services.replay import low_bookings, versions
from ratchets.services.replay.replays import SITES_PER_CHUNK, replays
from register.models import Registration, SoqPeriod
from register.models.derived import DAILY_METERED, NOT_CLASS_4
from register.rules.registration import DM_CLASSES
from register.services.sites.batches import Batch
from register.services.sites.registrations import zones

SOQ_FIELDS = ("site", "start", "end", "soq", "charged_soq", "cap", "shq")
RATCHET_KEY = ("site", "gas_day")
RATCHET_VALUES = [field.name for field in Ratchet._meta.concrete_fields if field.name not in ("id", *RATCHET_KEY)]


def ever_dm() -> list[str]:
    sites = Registration.objects.filter(DAILY_METERED).order_by("site_id").distinct()
    return list(sites.values_list("site", flat=True))


def refresh(mprns: Iterable[str]) -> None:
    """Replay these sites, and replace what was stored of them. The caller holds the lock on facts."""
    networks = {zone: network for zone, (_, network) in zones().items()}
    # Nothing that is stored depends on how long an open window has run, so no day is needed.
    for chunk in db.chunked(replays(_concerned(mprns), date.min), SITES_PER_CHUNK):
        sites = [mprn for mprn, _ in chunk]
        SoqPeriod.objects.filter(db.among("site", sites)).delete()
        db.insert_rows(SoqPeriod, SOQ_FIELDS, [row for mprn, found in chunk for row in soq_rows(mprn, found)])
        low_bookings.store({mprn: found.timeline for mprn, found in chunk})

        ratchets = [_ratchet(mprn, assessed, found, networks) for mprn, found in chunk for assessed in found.ratchets]
        before = versions.stored_figures(sites)
        versions.record(before, ratchets)
        gone = versions.withdrawn_as_found(before, ratchets)
        Ratchet.objects.not_withdrawn().filter(db.among("site", sites)).update(withdrawn=True)
        Ratchet.objects.bulk_create(
            [*ratchets, *gone],
            update_conflicts=True,
            unique_fields=RATCHET_KEY,
            update_fields=RATCHET_VALUES,
            batch_size=500,
        )

        ids = dict(CapacityRevision.objects.filter(db.among("site", sites)).values_list("reference", "pk"))
        RevisionFate.objects.filter(db.among("revision__site", sites)).delete()
        RevisionFate.objects.bulk_create(
            _fate(ids[reference], fate, found, networks)
            for _, found in chunk
            for reference, fate in found.timeline.fates.items()
        )


def soq_rows(mprn: str, found: Replay) -> list[tuple[Any, ...]]:
    return [
        (mprn, span.period.start, span.period.end, span.soq, span.charged_soq, span.cap, span.shq)
        for span in found.timeline.soq_history()
    ]


def out_of_step() -> Iterator[str]:
    """The sites whose stored SOQ history or ratchets are not what their facts give."""
    for chunk in db.chunked(ever_dm()):
        yield from sorted({wrong.site for wrong in (*wrong_soqs(chunk), *wrong_outcomes(chunk))})


def wrong_soqs(mprns: list[str]) -> Iterator[Discrepancy]:
    """The SOQ periods that `refresh` would change at a chunk of sites."""
    stored = SoqPeriod.objects.filter(db.among("site", mprns)).values_list(*SOQ_FIELDS)
    fresh = (row for mprn, found in replays(_concerned(mprns), date.min) for row in soq_rows(mprn, found))
    return discrepancies(SoqPeriod, "The SOQ period of {} from {}", SOQ_FIELDS[2:], db.fetch(stored), fresh)


def wrong_outcomes(mprns: list[str]) -> Iterator[Discrepancy]:
    """As `wrong_soqs`, for every field of the ratchets, the revisions' outcomes and the low bookings."""
    networks = {zone: network for zone, (_, network) in zones().items()}
    fate_fields = [field.name for field in RevisionFate._meta.concrete_fields if not field.primary_key]
    for chunk in db.chunked(replays(_concerned(mprns), date.min), SITES_PER_CHUNK):
        sites = [mprn for mprn, _ in chunk]
        stored = Ratchet.objects.not_withdrawn().filter(db.among("site", sites))
        yield from discrepancies(
            Ratchet,
            "The ratchet at {} on {}",
            RATCHET_VALUES,
            stored.values_list(*RATCHET_KEY, *RATCHET_VALUES),
            (
                _as_read(_ratchet(mprn, assessed, found, networks), (*RATCHET_KEY, *RATCHET_VALUES))
                for mprn, found in chunk
                for assessed in found.ratchets
            ),
        )
        fates = RevisionFate.objects.filter(db.among("revision__site", sites))
        yield from discrepancies(
            RevisionFate,
            "The outcome of revision {1} at {0}",
            fate_fields,
            fates.values_list("revision__site", "revision__reference", *fate_fields),
            (
                (mprn, reference, *_as_read(_fate(0, fate, found, networks), fate_fields))
                for mprn, found in chunk
                for reference, fate in found.timeline.fates.items()
            ),
        )
        yield from discrepancies(
            LowBooking,
            "The low booking at {} from {}",
            low_bookings.FIELDS[2:],
            LowBooking.objects.filter(db.among("site", sites)).values_list(*low_bookings.FIELDS),
            low_bookings.rows_of({mprn: found.timeline for mprn, found in chunk}),
        )


def _as_read(row: Ratchet | RevisionFate, fields: Iterable[str]) -> list[Any]:
    values = map(row.serializable_value, fields)
    return [json.loads(json.dumps(value)) if isinstance(value, dict) else value for value in values]


def _concerned(mprns: Iterable[str]) -> Iterator[str]:
    """Most sites have never been DM, and have nothing to replay."""
    for chunk in db.chunked(mprns):
        sites = Batch(pl.Series(chunk)).near
        dm = Registration.objects.filter(sites, NOT_CLASS_4, product_class__in=DM_CLASSES).values_list("site")
        was_dm = SoqPeriod.objects.filter(sites).values_list("site")
        revised = CapacityRevision.objects.filter(sites).values_list("site")
        ratcheted = Ratchet.objects.not_withdrawn().filter(sites).values_list("site")
        low = LowBooking.objects.filter(sites).values_list("site")
        yield from sorted({mprn for (mprn,) in db.fetch(dm.union(was_dm, revised, ratcheted, low))}.intersection(chunk))


def _ratchet(mprn: str, assessed: Assessed, found: Replay, networks: dict[str, str]) -> Ratchet:
    ratchet, event = assessed.ratchet, assessed.event
    if found.timeline.peak_breaches.get(month_start(ratchet.day)) is ratchet:
        event = next(event for event in found.events if event.key == breach_key(ratchet.day))
    charges = [
        {"code": charge.code, "amount_pence": charge.amount_pence, "working": charge.explain().as_json()}
        for charge in event.charges
    ]
    return Ratchet(
        site_id=mprn,
        gas_day=ratchet.day,
        shipper_id=ratchet.site.shipper,
        network_id=networks[ratchet.site.exit_zone],
        product_class=ratchet.site.product_class,
        aq=ratchet.site.aq,
        kwh=ratchet.kwh,
        soq_before=ratchet.soq_before,
        soq_after=ratchet.soq_after,
        cap=ratchet.cap,
        is_breach=ratchet.is_breach,
        regime=ratchet.rules.regime.name,
        treatment=assessed.treatment.value,
        amount_pence=None if event.unpriced else event.amount_pence,
        working={
            "period": assessed.period.as_json(),
            "slices": [piece.as_json() for piece in assessed.slices],
            "charges": charges,
            "unpriced": event.unpriced,
        },
    )


def _fate(revision_id: int, fate: RevisionOutcome, found: Replay, networks: dict[str, str]) -> RevisionFate:
    site = found.timeline.registration(fate.revision.requested_on)
    ends = [fate.revision.requested_on]
    ends += [fate.window.end] if fate.window else []
    ends += [fate.booking.day + DAY] if fate.booking else []
    return RevisionFate(
        revision_id=revision_id,
        shipper_id=fate.shipper,
        network_id=networks[site.exit_zone] if site else None,
        soq_before=fate.capacity.soq if fate.capacity else None,
        cap=fate.cap,
        referred=fate.referred,
        takes_effect_on=fate.booking.day if fate.booking else None,
        lapsed=fate.lapsed,
        charges_end=max(ends),
    )
