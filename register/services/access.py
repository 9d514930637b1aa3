"""Which networks a user of the back office may see."""

from typing import Any

from common.roles import TRANSPORTER, roles_of
from register.models.access import NetworkAccess


def networks_of(user: Any) -> list[str] | None:
    """The codes of a transporter's own networks; None for a user whom another role lets see them all."""
    if roles_of(user) - {TRANSPORTER}:
        return None
    return list(NetworkAccess.objects.filter(user=user.pk).values_list("network", flat=True))
