"""Every error has one shape: an RFC 9457 problem, with a stable code and the field at fault."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from django.core import exceptions as django
from django.db import OperationalError
from django.http import Http404, JsonResponse
from rest_framework import exceptions, serializers

from common import outages
from common.errors import NOT_FOUND, Fault, FileRefused, NotFound, Refusal

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
MOST_ERRORS = 1_000
STATUSES = {"forbidden": 403, "not_found": 404, "not_stored": 503, "unavailable": 503} | dict.fromkeys(
    ("illegal_step", "stale", "duplicate", "referral_open"), 409
)
"""By a refusal's code. Any other is a 422. A 409 comes of the state that a thing is in, not of what was sent."""
_LATER = {"Retry-After": "30"}


class ErrorSerializer(serializers.Serializer):
    code = serializers.CharField()
    field = serializers.CharField(allow_null=True)
    detail = serializers.CharField()
    row = serializers.IntegerField(required=False, allow_null=True, help_text="In a batch. Null is the whole file.")
    value = serializers.CharField(required=False)


class ProblemSerializer(serializers.Serializer):
    type = serializers.CharField()
    title = serializers.CharField()
    status = serializers.IntegerField()
    code = serializers.CharField(help_text="Stable, for programs.")
    detail = serializers.CharField(help_text="For people. Its words may change.")
    field = serializers.CharField(allow_null=True, help_text="The first field, parameter or header at fault.")
    errors = ErrorSerializer(many=True, help_text=f"Each fault, up to {MOST_ERRORS:,}.")


class Problem(Exception):
    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        field: str | None = None,
        *,
        errors: Sequence[dict[str, Any]] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status, self.headers = status, headers
        self.body = {
            "type": "about:blank",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "code": code,
            "detail": detail,
            "field": field,
            "errors": list(errors[:MOST_ERRORS]) or [{"code": code, "field": field, "detail": detail}],
        }

    def response(self) -> JsonResponse:
        return JsonResponse(self.body, status=self.status, content_type=MEDIA_TYPE, headers=self.headers)

    @classmethod
    def of(cls, error: Exception) -> "Problem":
        match error:
            case Problem():
                return error
            case Http404():
                return cls.of(NotFound())
            case NotFound() | FileRefused():
                errors = [row_error(fault) for fault in error.faults[:MOST_ERRORS]]
                field = error.field or next((found["field"] for found in errors), None)
                return cls(404 if isinstance(error, NotFound) else 422, error.code, str(error), field, errors=errors)
            case Refusal():
                status = STATUSES.get(error.code, 422)
                return cls(status, error.code, str(error), error.field, headers=_LATER if status == 503 else None)
            case exceptions.ValidationError():
                errors = list(_flattened(error.detail, ""))
                detail = " ".join(f"{e['field']}: {e['detail']}" if e["field"] else e["detail"] for e in errors[:5])
                return cls(400, errors[0]["code"], detail, errors[0]["field"], errors=errors)
            case exceptions.APIException():
                return cls(error.status_code, error.default_code, str(error.detail))
            case django.RequestDataTooBig():
                return cls(413, "too_large", "A text field of this form is too large.")
            case django.SuspiciousOperation() | django.BadRequest():
                return cls(400, "parse_error", "The request has too many parts, or is malformed.")
        if outage := outages.as_refusal(error):
            logger.error("The API met an outage: %s", outages.cause_of(error))
            return cls.of(outage)
        logger.error("The API failed", exc_info=error)
        if isinstance(error, OperationalError):
            return cls(503, "unavailable", "The database is busy or down. Try again.", headers=_LATER)
        return cls(500, "server_error", "Pawl failed, and has logged why.")


def handle(error: Exception, context: dict[str, Any]) -> JsonResponse:
    return Problem.of(error).response()


def row_error(fault: Fault) -> dict[str, Any]:
    code = "not_found" if fault.cause == NOT_FOUND else fault.code
    return {"code": code, "field": fault.column or None, "detail": fault.cause, "row": fault.row, "value": fault.value}


def _flattened(detail: Any, field: str) -> Iterator[dict[str, Any]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            whole = name in ("non_field_errors", django.NON_FIELD_ERRORS)
            yield from _flattened(inner, field if whole else f"{field}.{name}" if field else str(name))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _flattened(inner, f"{field}.{index}" if isinstance(inner, dict) else field)
    else:
        yield {"code": detail.code or "invalid", "field": field or None, "detail": str(detail)}
