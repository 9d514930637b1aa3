"""The web server, with the schedule beside it when there is no broker."""

import logging
import signal
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import date
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server

from common.errors import Refusal
from common.services import broker
from pawl import scheduler
from pawl.thread_pools import ThreadPools

DEFAULT_PORT = 8000
MOST_CLIENTS = 400
"""Each has a socket, and perhaps a file for its body, and a process may usually have 1,024 open."""


def serve(port: int, announce: Callable[[str], None], as_of: date | None = None) -> None:
    """Serve until Ctrl+C or SIGTERM. `announce` is given the address once it is being listened on."""
    server = _listen(port)
    server.task_dispatcher.start()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It would warn of each request that waits its turn.
    # A name such as localhost may stand for several addresses, and waitress then listens on each.
    several = hasattr(server, "effective_listen")
    host, port = server.effective_listen[0] if several else (server.effective_host, server.effective_port)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), nullcontext() if broker.is_set() else scheduler.in_background(as_of):
        announce(f"http://{f'[{host}]' if ':' in host else host}:{port}/admin/")
        server.run()


def _listen(port: int) -> Any:
    if not 0 <= port <= 65535:
        raise Refusal(f"{port} is not a port. Give one from 1 to 65535.")
    proxy = {"trusted_proxy": settings.PAWL_PROXY, "trusted_proxy_headers": "x-forwarded-proto x-forwarded-for"}
    application, host = get_wsgi_application(), settings.PAWL_BIND
    options = {"connection_limit": MOST_CLIENTS, "asyncore_use_poll": True, **(proxy if settings.PAWL_PROXY else {})}
    try:
        return create_server(application, host=host, port=port, _dispatcher=ThreadPools(), **options)
    except ValueError as error:
        raise Refusal(f"PAWL_BIND is {host!r}, which is not an address of this machine.") from error
    except OSError as error:
        raise Refusal(f"Port {port} on {host} cannot be used: {error.strerror}. Choose another with --port.") from error
