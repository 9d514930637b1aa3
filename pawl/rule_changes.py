"""A release that changes a rule changes what is derived from stored facts. `pawl init` sees to that, once."""

from datetime import date

from django.db.models import Exists, Min, OuterRef

from common.models import Installation
from ratchets.services.replay import derived, low_bookings
from register.models import Registration
from register.models.derived import DAILY_METERED, NOT_CLASS_4
from register.signals import announce_charges


def _replay_returns_to_dm() -> None:
    """A site that returns to DM within 12 months has no soft landing. The next amendment bills the difference."""
    dm = Registration.objects.filter(NOT_CLASS_4, DAILY_METERED)
    site = {"site": OuterRef("site")}
    returns = dm.filter(
        Exists(Registration.objects.filter(~DAILY_METERED, **site, end=OuterRef("start"))),
        Exists(dm.filter(**site, start__lt=OuterRef("start"))),
    )
    announce_charges(dict(returns.order_by("site_id").values_list("site").annotate(Min("start"))))


def _list_low_bookings() -> None:
    low_bookings.review(derived.ever_dm(), date.min)


CHANGES = (_replay_returns_to_dm, _list_low_bookings)
"""Add only at the end: an installation stores how many it has been through."""


def catch_up() -> None:
    """The caller holds the lock on facts."""
    for change in CHANGES[Installation.objects.get().rules_version :]:
        change()
    Installation.objects.update(rules_version=len(CHANGES))
