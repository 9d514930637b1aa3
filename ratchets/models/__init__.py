from common.rooms import import_all
from ratchets.models.ratchets import Ratchet
from ratchets.models.revisions import CapacityRevision, RevisionFate
from ratchets.models.rule_sets import RuleSet

__all__ = ["CapacityRevision", "Ratchet", "RevisionFate", "RuleSet"]

import_all(__name__)
