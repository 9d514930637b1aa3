"""Serving beyond this machine. `docs/production.md` shows these in use."""

from typing import Any, cast

from pawl.settings.base import DATABASES
from pawl.settings.environment import flag_from_env, text_from_env

PAWL_BIND = text_from_env("PAWL_BIND", "127.0.0.1")
PAWL_HTTPS = flag_from_env("PAWL_HTTPS")
# Only this address is believed about a client's scheme and address. Waitress strips such headers from any other.
PAWL_PROXY = text_from_env("PAWL_PROXY", "127.0.0.1" if PAWL_HTTPS else "")

if PAWL_HTTPS:
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^health/"]
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

_database = cast(dict[str, Any], DATABASES["default"])
if "postgresql" in _database["ENGINE"]:
    _database["CONN_HEALTH_CHECKS"] = True
    # A server that has vanished is noticed in about a minute, rather than after the system's two hours.
    _patience = {"connect_timeout": 5, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
    _database["OPTIONS"] = {**_patience, **_database.get("OPTIONS", {})}
