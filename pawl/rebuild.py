"""All that is derived can be made again from the facts."""

from billing.services.verification.derived import every_site, rebuild_sites
from common.services.effects import because
from common.services.jobs import Progress
from common.services.loading import changing_facts
from ratchets.resources.rule_sets import NETWORK_CODE_BEGAN
from register.models import Network, SupplyPoint
from register.signals import announce_prices


def rebuild(progress: Progress) -> int:
    with changing_facts(), because("The books were rebuilt"):
        total, done = SupplyPoint.objects.count(), 0
        for chunk in every_site():
            rebuild_sites(chunk)
            done += len(chunk)
            progress(min(done, total), total)
        announce_prices(dict.fromkeys(Network.objects.values_list("code", flat=True), NETWORK_CODE_BEGAN))
    return done
