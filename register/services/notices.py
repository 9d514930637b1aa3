"""Telling shippers."""

from datetime import date
from typing import Any

from django.db import transaction

from common.db import lock
from common.services.schedule import made_on
from register.models import Notice


@transaction.atomic
def notify(
    shipper: str,
    kind: str,
    *,
    key: str,
    subject: str,
    body: str,
    as_of: date,
    mprn: str | None = None,
    data: dict[str, Any] | None = None,
) -> Notice:
    """Store a notice, unless one with this kind and key was stored before."""
    # Held until commit: otherwise a reader of the feed could pass an id that is not yet visible.
    lock("notices")
    fields: dict[str, Any] = {"shipper_id": shipper, "kind": kind, "site_id": mprn, "body": body, "data": data or {}}
    fields |= {"day": made_on(as_of), "subject": " ".join(subject.split())[:255]}
    return Notice.objects.get_or_create(key=f"{kind}:{key}", defaults=fields)[0]
