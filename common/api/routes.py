"""Finds the routes in every app's `api` package."""

import pkgutil
from importlib import import_module

from django.apps import apps
from django.urls import URLPattern
from django.utils.module_loading import module_has_submodule

from common.apps import CommonConfig


def collected() -> list[URLPattern]:
    """From the apps that are installed after this one, which are Pawl's own."""
    configs = list(apps.get_app_configs())
    own = configs[configs.index(apps.get_app_config(CommonConfig.name)) + 1 :]
    rooms = [import_module(f"{app.name}.api") for app in own if module_has_submodule(app.module, "api")]
    modules = [
        import_module(f"{room.__name__}.{module.name}")
        for room in rooms
        for module in pkgutil.iter_modules(getattr(room, "__path__", []))
    ]
    return [route for module in [*rooms, *modules] for route in getattr(module, "urlpatterns", [])]
