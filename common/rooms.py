"""A room of an app (`models`, `admin`, `tasks`…) is a package once it has two jobs."""

import pkgutil
from importlib import import_module


def import_all(package: str) -> None:
    """Import each module of a package, so that whatever it registers is known."""
    for module in pkgutil.iter_modules(import_module(package).__path__):
        import_module(f"{package}.{module.name}")
