"""Which networks a user of the back office may see."""

from typing import Any

from common.roles import OPERATOR, TRANSPORTER, may_act, roles_of
from register.models.access import NetworkAccess


def networks_of(user: Any) -> list[str] | None:
    """The codes of a transporter's own networks; None for a user whom another role lets see them all."""
    if roles_of(user) - {TRANSPORTER}:
        return None
    return list(NetworkAccess.objects.filter(user=user.pk).values_list("network", flat=True))


def acts_in(user: Any, network: str) -> bool:
    """An operator acts anywhere. A second role may let a transporter read of another network, but never act in it."""
    if may_act(user, (OPERATOR,)):
        return True
    if not may_act(user, (TRANSPORTER,)):
        return False
    if not hasattr(user, "pawl_networks"):
        user.pawl_networks = set(NetworkAccess.objects.filter(user=user.pk).values_list("network", flat=True))
    return network in user.pawl_networks
