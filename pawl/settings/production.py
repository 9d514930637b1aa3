"""Serving beyond this machine. `docs/production.md` shows these in use."""

from typing import Any, cast

from common.errors import Refusal
from pawl.settings.base import DATABASES, env

PAWL_BIND = env.str("PAWL_BIND", "") or "127.0.0.1"

_https = env.str("PAWL_HTTPS", "").strip().lower()
if _https not in ("", "0", "no", "false", "off", "1", "yes", "true", "on"):  # A slip must not turn it off unseen.
    raise Refusal(f"PAWL_HTTPS is {_https!r}. It must be yes or no.")
PAWL_HTTPS = _https in ("1", "yes", "true", "on")
# Only this address is believed about a client's scheme and address. Waitress strips such headers from any other.
PAWL_PROXY = env.str("PAWL_PROXY", "") or ("127.0.0.1" if PAWL_HTTPS else "")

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
    # Compiling a plan costs more than any of Pawl's queries gains by it, above all just after a large load.
    _options = f"-c jit=off {env.str('PGOPTIONS', '')}".strip()
    _database["OPTIONS"] = {**_patience, "options": _options, **_database.get("OPTIONS", {})}
