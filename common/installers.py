"""What `pawl init` puts in a database. An installer adds what is missing, and leaves alone what was changed."""

from collections.abc import Callable

Installer = Callable[[], None]
INSTALLERS: list[Installer] = []


def installer(install: Installer) -> Installer:
    """For an app from elsewhere. It runs after Pawl's own, which are listed in `pawl.install`."""
    INSTALLERS.append(install)
    return install
