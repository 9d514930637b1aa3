"""The replay: from a site's facts to its SOQ history, its ratchets and their charges."""

from ratchets.admin.replay import (
    calculator,
    charts,
    quantity_exceptions,
    reads,
    rule_sets,
    sections,
    site_page,
    versions,
)
