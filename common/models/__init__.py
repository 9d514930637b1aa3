from common.models import users
from common.models.facts import Fact, Load
from common.models.installation import Installation
from common.models.jobs import Job, Pulse, Shard

__all__ = ["Fact", "Installation", "Job", "Load", "Pulse", "Shard"]
