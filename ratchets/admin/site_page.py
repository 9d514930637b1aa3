"""What ratchets add to a supply point's page."""

from typing import Any

from django.http import HttpRequest

from common.backoffice import OPERATOR, may_read
from common.calendar import gas_year
from common.clock import today
from ratchets.admin.charts import offtake_chart
from ratchets.admin.ratchets import show_charge, status_badge
from ratchets.models import Ratchet
from ratchets.services import cases
from register.admin.sections import SITE_VIEWERS, site_section
from register.models import SupplyPoint

Section = tuple[str, dict[str, Any]] | None
MOST_LISTED = 12


@site_section(SITE_VIEWERS, order=10)
def offtake(request: HttpRequest, site: SupplyPoint) -> Section:
    as_of = today()
    years = cases.metered_years(site.pk, as_of)
    if not years:
        return None
    so_far = [year for year in years if year <= gas_year(as_of)] or years[:1]
    year = next((year for year in years if str(year) == request.GET.get("gas_year")), so_far[-1])
    stretch = cases.year_so_far(site.pk, year, as_of)
    context = {
        "chart": offtake_chart(stretch, link_days=may_read(request.user, (OPERATOR,))),
        "is_empty": not stretch.quantities,
        "years": [(one, f"{one}/{(one + 1) % 100:02}", one == year) for one in years],
    }
    return "ratchets/site_offtake.html", context


@site_section(SITE_VIEWERS, order=20)
def ratchets(request: HttpRequest, site: SupplyPoint) -> Section:
    latest = Ratchet.objects.with_expected().filter(site=site).defer("working").order_by("-gas_day")
    found, as_of = list(latest[: MOST_LISTED + 1]), today()
    rows = [(one, show_charge(one), status_badge(one, as_of)) for one in found[:MOST_LISTED]]
    context = {"rows": rows, "has_more": len(found) > MOST_LISTED, "mprn": site.pk}
    return ("ratchets/site_ratchets.html", context) if found else None
