"""Each module shows one feature in the demo.

Its `tell(stage)` adds sites, fixes their gas on chosen days, and puts scenes on the calendar. Nothing is stored until
every story has been added.
"""

from pawl.demo.stories import (
    adviser,
    api,
    aqs,
    held,
    payments,
    performance,
    queries,
    ratchets,
    reconciliation,
    revisions,
    schedule,
    services,
    settlement,
)

STORIES = (
    adviser,
    api,
    aqs,
    held,
    payments,
    performance,
    queries,
    ratchets,
    reconciliation,
    revisions,
    schedule,
    services,
    settlement,
)
