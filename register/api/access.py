"""Who is asking, and whether they may."""

from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from common.api import rates
from common.api.problems import Problem
from common.errors import Refusal
from register.models.tokens import Token
from register.services.access import tokens


class BearerToken(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token]:
        scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer":
            raise _unauthorised("not_authenticated", "Send the header `Authorization: Bearer TOKEN`.", "Bearer")
        try:
            token = tokens.recognise(secret.strip(), timezone.now())
        except Refusal as refusal:
            raise _unauthorised(refusal.code, str(refusal), 'Bearer error="invalid_token"') from refusal
        return token.actor, token


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerToken
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "From the operator, or `pawl token SHIPPER`."}


class WithinScope(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        # A method that the route lacks is a 405, whatever the token.
        writes = request.method not in SAFE_METHODS and request.method in view.allowed_methods
        if writes and not view.only_reads and request.auth.scope != Token.Scope.READ_WRITE:
            raise Problem(403, "read_only_token", "This token is read-only.", "Authorization")
        return True


class WithinRate(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        now, limit = timezone.now().timestamp(), settings.PAWL_API_REQUESTS_PER_MINUTE
        used, wait = rates.count(request.auth.prefix, now), str(rates.MINUTE - int(now) % rates.MINUTE)
        left = str(max(0, limit - used))
        view.headers |= {"RateLimit-Limit": str(limit), "RateLimit-Remaining": left, "RateLimit-Reset": wait}
        if used > limit:
            detail = f"A token may make {limit:,} requests a minute. Try again in {wait} seconds."
            raise Problem(429, "too_many_requests", detail, headers={"Retry-After": wait})
        return True


def _unauthorised(code: str, detail: str, challenge: str) -> Problem:
    return Problem(401, code, detail, "Authorization", headers={"WWW-Authenticate": challenge})
