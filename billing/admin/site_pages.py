"""What billing adds to the pages of a supply point and of a ratchet."""

from typing import Any

from django.http import HttpRequest

from billing.admin.lists import BILLERS
from billing.admin.ratchets import show_charge, status_badge
from billing.models import Line
from billing.services.ratchets.tracing import trace
from billing.services.ratchets.waivers import with_expected
from common.backoffice import may_read
from common.clock import today
from ratchets.admin.replay.sections import ratchet_section
from ratchets.models import Ratchet
from register.admin.sections import SITE_VIEWERS, site_section
from register.models import SupplyPoint

RATCHETS_SHOWN = 12
LINES_SHOWN = 12


@site_section(SITE_VIEWERS, order=20)
def recent_ratchets(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    latest = with_expected(Ratchet.objects.all()).filter(site=site).defer("working").order_by("-gas_day")
    found, as_of = list(latest[: RATCHETS_SHOWN + 1]), today()
    rows = [(one, show_charge(one), status_badge(one, as_of)) for one in found[:RATCHETS_SHOWN]]
    context = {"rows": rows, "has_more": len(found) > RATCHETS_SHOWN, "mprn": site.pk}
    return ("ratchets/site_ratchets.html", context) if found else None


@site_section(SITE_VIEWERS, order=70)
def recent_lines(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    issued = Line.objects.issued().filter(site=site).select_related("invoice").defer("working")
    lines = list(issued.order_by("-invoice__sequence", "pk")[:LINES_SHOWN])
    return ("billing/site_lines.html", {"lines": lines, "mprn": site.pk}) if lines else None


@ratchet_section(SITE_VIEWERS, order=50)
def as_billed(request: HttpRequest, ratchet: Ratchet) -> tuple[str, dict[str, Any]]:
    found = trace(ratchet, today(), drafts=may_read(request.user, BILLERS))
    return "billing/ratchet_lines.html", {"ratchet": ratchet, "trace": found}
