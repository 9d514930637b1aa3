from django.http import HttpRequest, HttpResponsePermanentRedirect
from django.middleware import common

from pawl import health

_HEALTH_CHECKS = {f"/{route.pattern}" for route in health.urlpatterns}


class CommonMiddleware(common.CommonMiddleware):
    """Django's, except that a health check is answered whatever its Host header says.

    A load balancer asks for each machine by its IP address, which PAWL_HOSTS cannot know. The answers never use it.
    """

    def process_request(self, request: HttpRequest) -> HttpResponsePermanentRedirect | None:
        return None if request.path_info in _HEALTH_CHECKS else super().process_request(request)
