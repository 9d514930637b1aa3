"""The routes of the API. Each app's `api` package brings its own."""

from django.urls import include, path, re_path

from common.api import routes
from pawl.api import views

urlpatterns = [
    path("v1/", include((routes.collected(), "api"))),
    path("schema/", views.SchemaView.as_view(), name="api-schema"),
    path("docs/", views.DocsView.as_view(url_name="api-schema"), name="api-docs"),
    path("", views.to_docs),
    re_path("", views.no_route),
]
