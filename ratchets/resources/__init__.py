from ratchets.resources import bookings
from ratchets.resources.revisions import CAPACITY_REVISIONS
from ratchets.resources.rule_sets import RULE_SETS

__all__ = ["CAPACITY_REVISIONS", "RULE_SETS"]
