"""Meter reads, from their arrival to the quantities that ratchet."""

from django.dispatch import Signal

energy_changed = Signal()
"""`since` maps each MPRN to the first gas day whose metered energy was added, changed or taken away."""
