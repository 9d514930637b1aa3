from common.models import users
from common.models.facts import Fact, Load
from common.models.history import History
from common.models.installation import Installation
from common.models.jobs import Job, Pulse, Shard

__all__ = ["Fact", "History", "Installation", "Job", "Load", "Pulse", "Shard"]
