"""Where other apps add to a ratchet's page, since `ratchets` may not import them.

They are used as those of `register.admin.sections` are. The invoice lines are at 50.
"""

from common.backoffice import Slot
from common.backoffice.buttons import Buttons
from ratchets.models import Ratchet

ratchet_section: Slot[Ratchet] = Slot()
ratchet_button: Buttons[Ratchet] = Buttons()
