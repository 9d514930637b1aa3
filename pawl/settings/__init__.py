"""Settings, all from the environment. `docs/settings.md` lists them."""

from pawl.settings.api import *  # noqa: F403
from pawl.settings.aq import *  # noqa: F403
from pawl.settings.backoffice import *  # noqa: F403
from pawl.settings.base import *  # noqa: F403
from pawl.settings.finance import *  # noqa: F403
from pawl.settings.production import *  # noqa: F403
from pawl.settings.queries import *  # noqa: F403
from pawl.settings.work import *  # noqa: F403
