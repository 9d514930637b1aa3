"""News from settlement. Receivers run in the change's transaction."""

from django.dispatch import Signal

calorific_values_loaded = Signal()
"""`since` maps each LDZ's code to the first gas day whose calorific value was added, corrected or voided.

`as_of`, if given, stands in for today.
"""

days_closed = Signal()
"""`days` maps each LDZ's code to the gas days, in order, that have just closed out."""

energy_changed = Signal()
"""`since` maps each MPRN to the first gas day whose metered energy was added, changed or taken away.

`appended`, if given, says that the only change is of reads that come after all those that each site had.
"""

quantities_changed = Signal()
"""`since` maps each MPRN to the first gas day whose quantity was added or corrected, whether or not it ratchets."""

system_prices_loaded = Signal()
"""`since` is the first gas day whose System Average Price was added or corrected."""

demand_corrected = Signal()
"""`since` maps each LDZ's code to the first gas day whose profile or weather was corrected."""
