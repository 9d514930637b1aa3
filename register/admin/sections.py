"""Where other apps add to a supply point's page, since `register` may not import them.

    @site_section(SITE_VIEWERS, order=45)
    def meters(request, site):                      # None leaves the section out
        return "settlement/site_meters.html", {...}  # a <section class="p-card">

    @site_button((OPERATOR,))
    def request_revision(request, site):            # None leaves the button out
        return Button("Request a revision", url, "tune")  # from common.backoffice.buttons

The chart is at 10, ratchets 20, revisions 30, SOQ history 40, quantities 50, invoice lines 70 and the register 80.
"""

from common.backoffice import APPROVER, FINANCE, OPERATOR, Slot
from common.backoffice.buttons import Buttons
from register.models import SupplyPoint

SITE_VIEWERS = (OPERATOR, APPROVER, FINANCE)

site_section: Slot[SupplyPoint] = Slot()
site_button: Buttons[SupplyPoint] = Buttons()
