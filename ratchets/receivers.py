"""Every signal that ratchets listens to. A site is replayed whenever one of its facts changes."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl
from django.dispatch import receiver

from common.services.loading import LoadResult
from ratchets.models import Ratchet
from ratchets.resources.bookings import check_bookings
from ratchets.services.replay import low_bookings
from ratchets.services.replay.derived import refresh
from ratchets.services.revisions.accruals import reaccrue
from register.signals import charges_changed, prices_changed, supply_points_loaded
from settlement.signals import quantities_changed


@receiver(charges_changed)
def replay_sites(since: Mapping[str, date], **_: Any) -> None:
    refresh(since)
    reaccrue(since)


@receiver(prices_changed)
def reprice_ratchets(since: Mapping[str, date], **_: Any) -> None:
    ratchets = Ratchet.objects.not_withdrawn().filter(network__in=since, gas_day__gte=min(since.values()))
    refresh(sorted(set(ratchets.values_list("site", flat=True))))
    reaccrue()


@receiver(supply_points_loaded)
def check_registered_bookings(rows: pl.DataFrame, intake: LoadResult, **_: Any) -> None:
    check_bookings(rows, intake)


@receiver(quantities_changed)
def review_low_bookings(since: Mapping[str, date], **_: Any) -> None:
    low_bookings.review(since, min(since.values()))
