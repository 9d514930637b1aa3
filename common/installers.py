"""What `pawl init` puts in a database. An installer adds what is missing, and leaves alone what was changed."""

from collections.abc import Callable

Installer = Callable[[], None]
INSTALLERS: list[Installer] = []


def installer(install: Installer) -> Installer:
    """Use it in an app's `resources` room. Installers run in the order of the apps, lowest first."""
    INSTALLERS.append(install)
    return install
