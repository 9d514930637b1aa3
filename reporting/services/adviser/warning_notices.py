"""Telling each shipper, in one notice a day at most, of its sites that have newly come near their SOQ or cap."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db import transaction

from common import db
from common.money import pounds
from common.periods import DAY
from common.text import count_of, show_day, show_period, show_pounds
from ratchets.rules.replay.capacity import holds_capacity, in_season
from ratchets.services.replay.replays import rule_book
from register.models import Registration
from register.services.access.visibility import ShipperScope
from register.services.notices import notify
from register.services.sites.registrations import registrations_of
from reporting.models.warned import WarnedSite
from reporting.rules.adviser.early_warning import WhatIf
from reporting.services.adviser.dm_sites import daily_metered
from reporting.services.adviser.early_warning import NearSite, WarningLevels, near_sites, nearest_first, priced

KIND = "early-warning"
QUIET_DAYS = 28
"""A site is not named again for this long, unless it goes from near its SOQ to near its cap."""
MOST_LISTED = 50


@transaction.atomic
def notify_shippers(as_of: date) -> None:
    watch = WarningLevels(as_of)
    WarnedSite.objects.filter(day__lte=as_of - DAY * QUIET_DAYS).delete()
    told_today = WarnedSite.objects.filter(day__gte=as_of).values("shipper")
    shippers = daily_metered(watch.tomorrow).exclude(shipper__in=told_today).values_list("shipper", flat=True)
    for shipper in sorted(shippers.distinct()):
        if news := _news(watch, ShipperScope(shipper, as_of)):
            _notify(shipper, watch, news)
            WarnedSite.objects.bulk_create(
                (
                    WarnedSite(shipper_id=shipper, mprn=site.site_id, day=as_of, near_cap=watch.is_near_cap(site))
                    for site in news
                ),
                batch_size=2_000,
                update_conflicts=True,
                unique_fields=["shipper", "mprn"],
                update_fields=["day", "near_cap"],
            )


def _news(watch: WarningLevels, sight: ShipperScope) -> list[Any]:
    """Those near their cap first. A site that cannot be charged for tomorrow is no news."""
    known = dict(sight.own(WarnedSite.objects.all()).values_list("mprn", "near_cap"))
    near = nearest_first(near_sites(watch, sight=sight))
    new = [site for site in near if site.site_id not in known or watch.is_near_cap(site) > known[site.site_id]]
    policed, day = rule_book().on(watch.tomorrow).polices_cap(watch.tomorrow), watch.tomorrow
    exposed = []
    for chunk in db.chunked(new):
        registrations = registrations_of(Registration.objects.on(day).filter(site__in=[site.site_id for site in chunk]))
        for site in chunk:
            [registration] = registrations[site.site_id]
            if holds_capacity(registration, day) and (
                in_season(registration, day) or (policed and watch.is_near_cap(site))
            ):
                exposed.append(site)
    return sorted(exposed, key=lambda site: not watch.is_near_cap(site))


def _notify(shipper: str, watch: WarningLevels, news: list[Any]) -> None:
    listed = list(priced(news[:MOST_LISTED], watch, sight=ShipperScope(shipper, watch.as_of)))
    only = listed[0] if len(news) == 1 else None
    subject = f"{len(news):,} sites are near their SOQ or cap"
    if only:
        subject = f"{only.site.site_id} is near its {'cap' if only.near_cap else 'SOQ'}"
    opening = (
        f"From {show_period(watch.recent)}, {count_of(len(news), 'site')} reached {watch.near}% of the SOQ. "
        f"Charges are for one high day on {show_day(watch.tomorrow)}, before VAT."
    )
    more = [f"These are the nearest {len(listed)}. The API's early-warnings/ lists them all."] * (
        len(news) > len(listed)
    )
    closing = f"A site is not named again for {QUIET_DAYS} days, unless it newly comes near its cap."
    notify(
        shipper,
        KIND,
        key=f"{shipper}:{watch.as_of}",
        subject=subject,
        body="\n\n".join([opening, *("\n".join(_lines(one)) for one in listed), *more, closing]),
        as_of=watch.as_of,
        mprn=only.site.site_id if only else None,
        data={"count": len(news), "sites": [_data(one) for one in listed]},
    )


def _lines(near: NearSite) -> Iterator[str]:
    site = near.site
    yield f"{site.site_id} {site.name}".rstrip()
    yield f"  {site.peak:,} kWh on {show_day(site.peak_day)} is {near.percent}% of its SOQ of {site.soq:,} kWh."
    yield f"  {_cost(near.ratchet)}"
    if near.near_cap and near.above_cap:
        yield f"  Its cap is {site.cap:,} kWh." + f" {_cost(near.above_cap)}" * (near.above_cap != near.ratchet)


def _cost(day: WhatIf) -> str:
    if day.charge_pence is None:
        return f"A day of {day.kwh:,} kWh cannot be priced. {day.words}"
    return (
        f"A day of {day.kwh:,} kWh would cost {show_pounds(day.charge_pence)} ({day.words[0].lower()}{day.words[1:]})."
    )


def _data(near: NearSite) -> dict[str, Any]:
    site, day = near.site, near.ratchet
    return {
        "mprn": site.site_id,
        "near": near.level,
        "soq": site.soq,
        "cap": site.cap,
        "peak_kwh": site.peak,
        "headroom": near.headroom,
        "ratchet_kwh": day.kwh,
        "charge": None if day.charge_pence is None else str(pounds(day.charge_pence)),
    }
