"""Making, checking and revoking API tokens. They live by the real clock, even where the demo's stands still."""

import hashlib
import secrets
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from django.contrib.auth.models import User
from django.db import OperationalError, connection, transaction

from common.calendar import UK
from common.errors import Refusal
from common.periods import DAY
from common.text import show_day, some_of
from register.models import Shipper
from register.models.tokens import Token

USE_IS_NOTED_EVERY = timedelta(hours=1)


@transaction.atomic
def issue(
    shipper: str,
    *,
    now: datetime,
    name: str = "",
    scope: str = Token.Scope.READ_WRITE,
    last_day: date | None = None,
    user: User | None = None,
) -> tuple[Token, str]:
    """The token, and its secret, which is stored nowhere."""
    code = shipper_code(shipper)
    expires_at = datetime.combine(last_day + DAY, time.min, UK) if last_day else None
    if last_day and expires_at and expires_at <= now:
        raise Refusal(f"{show_day(last_day)} has passed. Give a later day.", code="invalid", field="last_day")
    if len(name) > 100 or not name.isprintable():
        raise Refusal("A token's name is one line of at most 100 characters.", code="invalid", field="name")
    prefix = f"pawl_{secrets.token_hex(4)}"
    secret = f"{prefix}_{secrets.token_hex(24)}"
    actor = User.objects.create_user(f"{code}-api-{prefix}", is_active=False)
    token = Token.objects.create(
        shipper_id=code,
        name=name,
        prefix=prefix,
        digest=_digest(secret),
        scope=scope,
        actor=actor,
        created_by=user,
        expires_at=expires_at,
    )
    return token, secret


def shipper_code(text: str) -> str:
    code, codes = text.strip().upper(), list(Shipper.objects.values_list("code", flat=True))
    if code not in codes:
        cure = f"Use one of {some_of(codes, 20)}." if codes else "Load the shippers first."
        raise Refusal(f"There is no shipper {text!r}. {cure}", code="unknown", field="shipper")
    return code


def named(shipper: str, prefix: str) -> Token:
    """By its prefix, or by the whole secret."""
    code = shipper_code(shipper)
    token = Token.objects.filter(shipper=code, prefix="_".join(prefix.strip().split("_")[:2])).first()
    if token is None:
        raise Refusal(f"{code} has no such token. `pawl token {code} --list` shows its tokens.", code="unknown")
    return token


def revoke(token: Token, *, now: datetime, user: User | None = None) -> None:
    if not Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=now, revoked_by=user):
        raise Refusal(f"{token.prefix} has already been revoked.", code="illegal_step")


def recognise(secret: str, now: datetime) -> Token:
    token = Token.objects.select_related("actor", "shipper").filter(digest=_digest(secret)).first()
    if token is None:
        raise Refusal("This token is not known.", code="invalid_token")
    if (state := token.state(now)) != "active":
        raise Refusal(f"This token is {state}. Ask the operator for another.", code=f"token_{state}")
    if token.last_used_at is None or now - token.last_used_at >= USE_IS_NOTED_EVERY:
        _note_use(token, now)
    return token


def _digest(secret: str) -> str:
    """192 random bits cannot be guessed, so a slow, salted hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _note_use(token: Token, now: datetime) -> None:
    stored = Token.objects.filter(pk=token.pk)
    if connection.vendor != "sqlite":
        stored.update(last_used_at=now)
        return
    # SQLite has one writer. A GET must not wait for a billing run just to leave this note: a later one will.
    with connection.cursor() as cursor:
        (patience,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute("PRAGMA busy_timeout=0")
        with suppress(OperationalError):
            stored.update(last_used_at=now)
        cursor.execute(f"PRAGMA busy_timeout={patience}")
