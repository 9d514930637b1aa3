from ratchets.models import notified
from ratchets.models.low_bookings import LowBooking
from ratchets.models.quotations import Quotation
from ratchets.models.ratchets import Ratchet
from ratchets.models.revisions import Accrual, CapacityRevision, RevisionFate, RevisionStep
from ratchets.models.rule_sets import RuleSet

__all__ = [
    "Accrual",
    "CapacityRevision",
    "LowBooking",
    "Quotation",
    "Ratchet",
    "RevisionFate",
    "RevisionStep",
    "RuleSet",
]
