from django.conf import settings
from django.db import models

from common.models.history import History
from register.models.parties import Network


class NetworkAccess(models.Model):
    """A network whose referrals and quotations a transporter's user may see."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="network_access")
    network = models.ForeignKey(Network, models.PROTECT, related_name="+")
    history = History()

    class Meta:
        verbose_name = "transporter’s network"
        constraints = [models.UniqueConstraint(fields=["user", "network"], name="one_access_a_network")]

    def __str__(self) -> str:
        return self.network_id
