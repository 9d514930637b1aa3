from common.models.facts import Fact, Load
from common.models.installation import Installation
from common.models.jobs import Job, Pulse, Shard
from common.rooms import import_all

__all__ = ["Fact", "Installation", "Job", "Load", "Pulse", "Shard"]

import_all(__name__)
