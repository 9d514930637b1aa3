"""What an Amendment invoice holds besides reconciliation, and the differences in earlier runs."""

from collections.abc import Callable
from dataclasses import dataclass

from billing.models import Run
from billing.rules.runs.entries import Entry
from billing.services.queries import credits
from register.services.sites.registrations import Sites


@dataclass(frozen=True)
class Source:
    """It keeps no note of what it has billed, but reads the ledger, so a discarded draft needs no undoing."""

    outstanding: Callable[[Run, Sites], list[Entry]]
    """The lines to add to this draft at these sites, given those that are issued and those that it already has."""
    is_waiting: Callable[[Run], bool]
    """Whether there are any, at any site."""


SOURCES = [Source(credits.outstanding, credits.is_waiting)]
"""Each is asked after the differences are written, and in this order."""
