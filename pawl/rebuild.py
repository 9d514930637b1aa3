"""All that is derived can be made again from the facts."""

from datetime import date

from common import db
from common.services.jobs import Progress
from common.services.loading import changing_facts
from ratchets.resources.rule_sets import NETWORK_CODE_BEGAN
from ratchets.services.replay.derived import refresh
from register.models import Network, SupplyPoint
from register.services.sites.registrations import refresh_registrations
from register.signals import announce_prices
from settlement.services.allocation import basis
from settlement.services.reads.deriving import rederive


def rebuild(progress: Progress) -> int:
    with changing_facts():
        total, done = SupplyPoint.objects.count(), 0
        for chunk in db.chunked(SupplyPoint.objects.order_by("mprn").values_list("mprn", flat=True).iterator()):
            refresh_registrations(chunk)
            basis.refresh(chunk)
            # Before the ratchets, which follow the quantities that reads give.
            rederive(dict.fromkeys(chunk, date.min), "The books were rebuilt")
            refresh(chunk)
            done += len(chunk)
            progress(done, total)
        announce_prices(dict.fromkeys(Network.objects.values_list("code", flat=True), NETWORK_CODE_BEGAN))
    return total
