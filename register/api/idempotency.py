"""A POST happens once for each `Idempotency-Key`. The header is optional: without it, each POST is a new request."""

import hashlib
import json
import re
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.core.files import File
from django.db import transaction
from django.http import QueryDict
from django.utils import timezone
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from common.api.problems import Problem
from common.api.schema import KEY_HEADER, KEY_PATTERN
from register.models.tokens import StoredAnswer

KEPT_FOR = timedelta(days=7)


def once(request: Request, shipper: str, act: Callable[[], Response]) -> Response:
    """An error changes nothing and is not stored, so its key can be used again."""
    key = request.headers.get(KEY_HEADER)
    if key is not None and not re.fullmatch(KEY_PATTERN, key):
        raise Problem(400, "invalid", "A key is 1 to 255 visible ASCII characters, such as a UUID.", KEY_HEADER)
    fingerprint = _fingerprint(request)  # Also reads the body, before any lock is held.
    if key is None:
        with transaction.atomic():
            return act()
    StoredAnswer.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
    with transaction.atomic():
        # A twin that arrives meanwhile waits on the unique key, and then finds the answer.
        stored, new = StoredAnswer.objects.get_or_create(
            shipper_id=shipper, key=key, defaults={"fingerprint": fingerprint}
        )
        if new:
            response = act()
            stored.status, stored.location = response.status_code, response.get("Location", "")
            stored.body = JSONRenderer().render(response.data).decode()
            stored.save()
            return response
    if stored.fingerprint != fingerprint:
        raise Problem(422, "idempotency_key_reused", "This key was used for another request.", KEY_HEADER)
    headers = {"Idempotent-Replayed": "true"} | ({"Location": stored.location} if stored.location else {})
    return Response(json.loads(stored.body or "null"), stored.status, headers=headers)


def _fingerprint(request: Request) -> str:
    """Of what was asked, and not of its bytes: a client picks a new boundary each time that it sends a form."""
    body = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    asked = [request.path, dict(request.query_params.lists()), body]
    try:
        return hashlib.sha256(json.dumps(asked, sort_keys=True, default=_as_text).encode()).hexdigest()
    except RecursionError:
        raise Problem(400, "parse_error", "The body is nested too deeply.") from None


def _as_text(value: Any) -> str:
    if not isinstance(value, File):
        return str(value)
    digest = hashlib.sha256()
    for chunk in value.chunks():
        digest.update(chunk)
    value.seek(0)
    return digest.hexdigest()
