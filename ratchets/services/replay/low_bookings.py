"""Keeps the list of bookings below a site's highest actual, and words the warnings that go with a booking."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from common import db
from common.text import show_day
from ratchets.models import CapacityRevision, LowBooking
from ratchets.rules.replay import low_bookings as rules
from ratchets.rules.replay.timeline import Timeline
from ratchets.services.replay.replays import SITES_PER_CHUNK, rule_book, site_facts
from register.models import Registration
from register.models.derived import NOT_CLASS_4
from register.services.access.visibility import ShipperScope
from register.services.sites.registrations import zones
from settlement.models import DailyQuantity

FIELDS = ("site", "day", "shipper", "network", "booked_by", "soq_before", "soq", "peak_day", "peak_kwh")
BY_NOTICE, BY_REGISTER = "Change of class", "Register"


def rows_of(timelines: Mapping[str, Timeline]) -> list[tuple[Any, ...]]:
    places, rows = zones(), []
    for mprn, timeline in timelines.items():
        for one, peak in rules.low_bookings(timeline):
            booked_by = one.revision.reference if one.revision else BY_NOTICE if one.asked_on else BY_REGISTER
            _, network = places[one.site.exit_zone]
            rows.append((mprn, one.day, one.site.shipper, network, booked_by, one.soq_before, one.soq, *peak))
    return rows


def store(timelines: Mapping[str, Timeline]) -> None:
    LowBooking.objects.filter(db.among("site", list(timelines))).delete()
    db.insert_rows(LowBooking, FIELDS, rows_of(timelines))


def review(mprns: Iterable[str], since: date) -> None:
    """After quantities from this day change. One within its own day's SOQ is not replayed, yet may top a later one."""
    for chunk in db.chunked(mprns, 50_000):
        sites = db.among("site", chunk)
        registered = Registration.objects.filter(sites, NOT_CLASS_4, start__gt=since, booked_soq__isnull=False)
        revised = CapacityRevision.objects.filter(sites, fate__takes_effect_on__gt=since).order_by()
        listed = LowBooking.objects.filter(sites, peak_day__gte=since).values_list("site")
        touched = listed.union(
            _topped(registered, since, "start", "booked_soq"), _topped(revised, since, "fate__takes_effect_on", "soq")
        )
        for some in db.chunked(sorted(mprn for (mprn,) in touched), SITES_PER_CHUNK):
            book = rule_book()
            store({mprn: Timeline(site, book) for mprn, site in site_facts(some)})


def _topped(bookings: QuerySet[Any], since: date, day: str, soq: str) -> QuerySet[Any]:
    above = DailyQuantity.objects.filter(
        site=OuterRef("site"), gas_day__gte=since, gas_day__lt=OuterRef(day), kwh__gt=OuterRef(soq)
    )
    return bookings.filter(Exists(above)).values_list("site")


def warnings_for(mprn: str, soq: int, asked_on: date, day: date, scope: ShipperScope | None = None) -> list[str]:
    """A shipper is warned by its own days alone: by trying SOQs it could otherwise find another's highest quantity."""
    days = rules.days_looked_at(asked_on, day)
    actuals = DailyQuantity.objects.filter(site=mprn, gas_day__gte=days.start, gas_day__lt=days.end, estimated=False)
    peak = rules.peak_above(soq, dict((scope.days(actuals) if scope else actuals).values_list("gas_day", "kwh")), days)
    return [rules.warning(soq, peak)] if peak else []


def lapse_warnings(mprn: str, after: date, scope: ShipperScope) -> list[str]:
    """Notices may come in any order, so one can turn the shipper's SOQ of a later day into a reduction."""
    [(_, site)], own = site_facts([mprn]), scope.tenures([mprn])[mprn]
    return [
        f"The SOQ that was notified for {show_day(day)} is a reduction out of season, and will not be booked."
        for day in Timeline(site, rule_book()).lapsed_notices
        if day > after and own.holds(day)
    ]
