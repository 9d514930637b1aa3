"""A token for one of the demo's shippers."""

from django.utils import timezone

from pawl.demo.stage import Stage
from register.models.tokens import Token
from register.services.access import tokens

SHIPPER, NAME = "ACM", "Printed by the demo"


def tell(stage: Stage) -> None:
    """The API needs no site or scene of its own."""


def greet() -> list[str]:
    """Only a hash is stored, so each start makes the token afresh, as it does the passwords."""
    now = timezone.now()
    for earlier in Token.objects.filter(shipper=SHIPPER, name=NAME, revoked_at=None):
        tokens.revoke(earlier, now=now)
    _, secret = tokens.issue(SHIPPER, now=now, name=NAME)
    return [f"API token for {SHIPPER} (try it at /api/docs/):", f"  {secret}"]
