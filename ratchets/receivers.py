"""Replays a site whenever one of its facts changes."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl
from django.dispatch import receiver

from common.services.loading import Intake
from ratchets.models import Ratchet
from ratchets.resources.bookings import check_bookings
from ratchets.services.accruals import reaccrue
from ratchets.services.derived import refresh
from register.signals import prices_changed, registering, sites_changed


@receiver(sites_changed)
def replay_sites(since: Mapping[str, date], **_: Any) -> None:
    refresh(since)
    reaccrue(since)


@receiver(prices_changed)
def reprice_ratchets(since: Mapping[str, date], **_: Any) -> None:
    ratchets = Ratchet.objects.standing().filter(network__in=since, gas_day__gte=min(since.values()))
    refresh(sorted(set(ratchets.values_list("site", flat=True))))
    reaccrue()


@receiver(registering)
def check_registered_bookings(rows: pl.DataFrame, intake: Intake, **_: Any) -> None:
    check_bookings(rows, intake)
