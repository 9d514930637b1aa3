"""The routes of the API. Each app lists its own."""

from django.urls import include, path, re_path

from billing.api import urls as billing
from pawl import add_ons
from pawl.api import views
from ratchets.api import urls as ratchets
from register.api import urls as register
from reporting.api import urls as reporting
from settlement.api import urls as settlement
from tariffs.api import urls as tariffs

V1 = [route for app in (register, tariffs, settlement, ratchets, billing, reporting) for route in app.urlpatterns]
V1 += add_ons.api_routes()

urlpatterns = [
    path("v1/", include((V1, "api"))),
    path("schema/", views.SchemaView.as_view(), name="api-schema"),
    path("docs/", views.DocsView.as_view(url_name="api-schema"), name="api-docs"),
    path("", views.to_docs),
    re_path("", views.no_route),
]
