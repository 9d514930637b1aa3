"""News from the register, and of anything else that changes a charge. Receivers run in the change's transaction."""

from collections.abc import Mapping
from datetime import date

from django.dispatch import Signal

registrations_changed = Signal()
"""Sites' registrations were rewritten. `since` maps each MPRN to the first gas day on which they may differ."""

aqs_appended = Signal()
"""Class 3 and 4 sites have AQs that hold for ever from one day. `new_aqs` is a frame of the registrations from then."""

charges_changed = Signal()
"""`since` maps each MPRN to the first gas day on which its SOQ, its ratchets or its charges may differ."""

prices_changed = Signal()
"""`since` maps each network's code to the first day on which its prices may differ."""

supply_points_loaded = Signal()
"""A load has written these `rows`, and all that follows from them. Its `intake` can still be given a fault."""


def announce_registrations(since: Mapping[str, date]) -> None:
    if since:
        registrations_changed.send(None, since=since)
        announce_charges(since)


def announce_charges(since: Mapping[str, date]) -> None:
    if since:
        charges_changed.send(None, since=since)


def announce_prices(since: Mapping[str, date]) -> None:
    if since:
        prices_changed.send(None, since=since)
