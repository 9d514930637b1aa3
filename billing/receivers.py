"""Notes each change of fact that an amendment will have to look at."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db.models import Max
from django.dispatch import receiver

from billing.models.runs import Run
from billing.services.revisits import log
from register.signals import prices_changed, sites_changed
from settlement.services.aq import dating_aqs


@receiver(sites_changed)
def revisit_sites(since: Mapping[str, date], **_: Any) -> None:
    log("site", since)


@receiver(prices_changed)
def revisit_networks(since: Mapping[str, date], **_: Any) -> None:
    log("network", since)


@receiver(dating_aqs)
def last_invoiced_month(**_: Any) -> date | None:
    return Run.objects.issued().exclude(type=Run.Type.AMENDMENT).aggregate(last=Max("month"))["last"]
