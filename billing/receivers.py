"""Notes each change of fact that an amendment will have to look at."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.dispatch import receiver

from billing.services.revisits import log
from register.signals import prices_changed, sites_changed


@receiver(sites_changed)
def revisit_sites(since: Mapping[str, date], **_: Any) -> None:
    log("site", since)


@receiver(prices_changed)
def revisit_networks(since: Mapping[str, date], **_: Any) -> None:
    log("network", since)
