"""The web server."""

from collections.abc import Callable

from django.core.wsgi import get_wsgi_application
from waitress import create_server

from common.errors import Refusal

DEFAULT_PORT = 8000


def serve(port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` is given the address once it is being listened on."""
    if not 0 <= port <= 65535:
        raise Refusal(f"{port} is not a port. Give one from 1 to 65535.")
    try:
        server = create_server(get_wsgi_application(), host="127.0.0.1", port=port, threads=8)
    except OSError as error:
        raise Refusal(f"Port {port} cannot be used: {error.strerror}. Choose another with --port.") from error
    announce(f"http://127.0.0.1:{server.effective_port}/admin/")
    server.run()
