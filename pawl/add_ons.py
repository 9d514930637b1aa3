"""Apps from elsewhere. Pawl's own name what they load, but these may leave it to Pawl to find their parts."""

from importlib import import_module
from pkgutil import iter_modules

from django.apps import apps
from django.urls import URLPattern
from django.utils.module_loading import module_has_submodule

OWN_APPS = ("common", "register", "tariffs", "settlement", "ratchets", "billing", "reporting", "pawl")


def import_parts() -> None:
    """Call it once Pawl's own apps are ready, so that their installers and receivers come first."""
    for part in ("resources", "tasks", "receivers"):
        for app in apps.get_app_configs():
            if app.name not in OWN_APPS and module_has_submodule(app.module, part):
                import_module(f"{app.name}.{part}")


def api_routes() -> list[URLPattern]:
    """The `urlpatterns` of each `api` and its modules. Libraries, whose `api` is not Pawl's, come before `common`."""
    installed = list(apps.get_app_configs())
    packages = [
        import_module(f"{app.name}.api")
        for app in installed[installed.index(apps.get_app_config("common")) :]
        if app.name not in OWN_APPS and module_has_submodule(app.module, "api")
    ]
    modules = [
        import_module(f"{package.__name__}.{module.name}")
        for package in packages
        for module in iter_modules(getattr(package, "__path__", []))
    ]
    return [route for module in [*packages, *modules] for route in getattr(module, "urlpatterns", [])]
