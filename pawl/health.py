"""The health checks. They need no log-in, so they name no host, path or error."""

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.urls import path
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from common.models import Installation
from common.services import worker_health


@require_safe
@never_cache
def whole(request: HttpRequest) -> JsonResponse:
    """For a monitor: all that Pawl needs in order to work unattended."""
    try:
        found = worker_health.read(timezone.now())
    except Error:
        return _answer(False, database="down")
    return _answer(
        found.healthy,
        database="ok",
        broker=found.broker,
        schedule=found.schedule,
        last_tick=found.last_tick,
        unfinished_jobs=found.unfinished,
        failed_jobs=found.failed,
    )


@require_safe
@never_cache
def site(request: HttpRequest) -> JsonResponse:
    """For a load balancer, which should go on sending users here while Redis is down."""
    try:
        Installation.objects.exists()
    except Error:
        return _answer(False, database="down")
    return _answer(True, database="ok")


def _answer(healthy: bool, **parts: object) -> JsonResponse:
    return JsonResponse({"status": "ok" if healthy else "failing", **parts}, status=200 if healthy else 503)


urlpatterns = [path("health/", whole, name="health"), path("health/site/", site, name="health-site")]
