from ratchets.models import notified
from ratchets.models.low_bookings import LowBooking
from ratchets.models.quotations import Quotation
from ratchets.models.ratchets import Ratchet
from ratchets.models.revisions import Accrual, CapacityRevision, RevisionFate, RevisionStep
from ratchets.models.rule_sets import RuleSet
from ratchets.models.versions import RatchetVersion

__all__ = [
    "Accrual",
    "CapacityRevision",
    "LowBooking",
    "Quotation",
    "Ratchet",
    "RatchetVersion",
    "RevisionFate",
    "RevisionStep",
    "RuleSet",
]
