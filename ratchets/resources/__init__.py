from ratchets.resources import bookings, reversals
from ratchets.resources.revisions import CAPACITY_REVISIONS, CapacityRevisionResource
from ratchets.resources.rule_sets import RULE_SETS, RuleSetResource

__all__ = ["CAPACITY_REVISIONS", "RULE_SETS", "CapacityRevisionResource", "RuleSetResource"]
