"""The URLs of the database, Redis and the mail server.

Each may hold a password, so no refusal quotes one, or is chained to a parser's error that does.
"""

import os
import re
from difflib import get_close_matches
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

from common.errors import Refusal
from pawl.settings.environment import NO, YES

_TLS_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_TLS_OPTIONS = (*_TLS_FILES, "ssl_cert_reqs", "ssl_check_hostname", "ssl_ca_data", "ssl_ciphers", "ssl_password")
_NOT_FOR_LIBPQ = ("assume_role", "isolation_level", "pool", "prepare_threshold", "server_side_binding")
"""The options of a database that Django or psycopg takes for itself."""


def postgresql_config(url: str) -> dict[str, Any]:
    """An entry for `DATABASES`."""
    if not url.startswith(("postgres://", "postgresql://")):
        raise Refusal("DATABASE_URL must start with postgresql://. Leave it unset to use SQLite.")
    unreadable = _unreadable("DATABASE_URL", "postgresql://USER:PASSWORD@HOST:5432/NAME")
    try:
        # The database's name comes after the host, and may itself hold an @.
        config = Env.db_url_config(_with_password_escaped(url, followed_by="[^@]*/"), engine="common.postgresql")
    except ValueError:
        raise unreadable from None
    if not (config["NAME"] or config.get("OPTIONS", {}).get("service")):
        raise unreadable
    if options := config.get("OPTIONS"):
        _check_database_options(set(options))
    return dict(config)


def _check_database_options(given: set[str]) -> None:
    """An unknown option is not quoted, as it may be the end of a password."""
    from psycopg import pq  # Imported late: SQLite never needs it.

    known = {*_NOT_FOR_LIBPQ, *(option.keyword.decode() for option in pq.Conninfo.get_defaults())}
    if unknown := given - known:
        guess = "".join(f" Did you mean {name}?" for name in get_close_matches(min(unknown), known, n=1))
        raise Refusal(f"DATABASE_URL has an option, after the ?, that PostgreSQL does not know.{guess}")


def email_config(url: str) -> dict[str, Any]:
    """Django's `EMAIL_` settings."""
    try:
        config = Env.email_url_config(_with_password_escaped(url))
    except (ImproperlyConfigured, ValueError):
        raise _unreadable("EMAIL_URL", "smtp+tls://USER:PASSWORD@HOST:587") from None
    return {name: value for name, value in config.items() if value and name != "OPTIONS"}


def redis_url(url: str) -> str:
    """The same address, written so that redis-py and Celery read it alike."""
    if not url.startswith(("redis://", "rediss://")):
        raise Refusal("REDIS_URL must start with redis:// or rediss://. Leave it unset to work without a broker.")
    address, _, query = _with_password_escaped(url).partition("?")
    unreadable = _unreadable("REDIS_URL", "redis://:PASSWORD@HOST:6379/0")
    try:
        parts = urlsplit(address)
        _ = parts.port  # It is parsed only when it is asked for.
    except ValueError:
        raise unreadable from None
    if not re.fullmatch(r"/{0,2}[0-9]*", parts.path):  # Celery itself writes the default database as //.
        raise unreadable
    options = dict(parse_qsl(query))
    if options.keys() - (_TLS_OPTIONS if parts.scheme == "rediss" else ()):
        raise Refusal(f"REDIS_URL may have options only with rediss://, and only these: {', '.join(_TLS_OPTIONS)}.")
    return f"{address}?{urlencode(_tls_options(options), safe='/')}" if parts.scheme == "rediss" else address


def _tls_options(given: dict[str, str]) -> dict[str, str]:
    """Both checks are always spelt out, since Celery makes neither when the URL has no options."""
    required = given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if required not in ("required", "optional", "none"):
        raise Refusal("REDIS_URL has an ssl_cert_reqs that is not required, optional or none.")
    check_name = given.get("ssl_check_hostname", "yes").lower()
    if check_name not in (*YES, *NO):
        raise Refusal("REDIS_URL has an ssl_check_hostname that is not yes or no.")
    for option in _TLS_FILES:
        if option in given and not os.access(given[option], os.R_OK):
            raise Refusal(f"REDIS_URL has {option}={given[option]}, which is missing or cannot be read.")
    checks_name = check_name in YES and required != "none"
    return given | {"ssl_cert_reqs": required, "ssl_check_hostname": str(checks_name).lower()}


def _with_password_escaped(url: str, followed_by: str = "") -> str:
    """Generated passwords hold characters such as / and #, at which a URL's parser would end the host's name.

    The user and password are all that comes before the last @, leaving aside any options. Escapes are kept as they are.
    """
    address = re.split(r"\?\w+=", url)[0]
    found = re.match(rf"[\w+]+://([^/?].*)@(?={followed_by})", address)
    return url[: found.start(1)] + quote(found[1], safe="%:") + url[found.end(1) :] if found else url


def _unreadable(name: str, form: str) -> Refusal:
    return Refusal(f"{name} cannot be read. Write it as {form}.")
