from django.urls import path

from tariffs.api import views

urlpatterns = [
    path("tariffs/", views.Tariffs.as_view(), name="tariffs"),
]
