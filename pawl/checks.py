"""What Pawl adds to `pawl check --deploy`."""

from typing import Any

from django.conf import settings
from django.core import checks
from django.http.request import split_domain_port


def hosts_can_match(**_: Any) -> list[checks.CheckMessage]:
    """Django compares only the name in a request's Host header, so an entry with more than a name matches nothing."""
    return [
        checks.Warning(
            f"PAWL_HOSTS has {host!r}, which no request can match.",
            hint="Give the name alone, with no https://, port or path. For all subdomains, write .network.example.",
            id="pawl.W001",
        )
        for host in settings.ALLOWED_HOSTS
        if host != "*" and split_domain_port(host)[0] != host.lower()
    ]
