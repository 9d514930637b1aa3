"""What is under /api/ and needs no token: the schema, its page, and the answer to a route that does not exist."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import resolve
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerView

from common.api.problems import Problem
from common.errors import NotFound


class SchemaView(SpectacularAPIView):
    """YAML, or JSON for `?format=json` or `Accept: application/json`."""


class DocsView(SpectacularSwaggerView):
    title = "Pawl API"


@csrf_exempt
def to_docs(request: HttpRequest) -> HttpResponse:
    return redirect("api-docs") if request.method in ("GET", "HEAD") else no_route(request)


@csrf_exempt
def no_route(request: HttpRequest) -> HttpResponse:
    if resolve(f"{request.path_info}/").func is no_route:
        return Problem.of(NotFound()).response()
    # Unlike Django's own 301, a 308 keeps the method and the body.
    place = request.get_full_path(force_append_slash=True)
    return Problem(308, "missing_slash", f"Add the last slash: {place}", headers={"Location": place}).response()
