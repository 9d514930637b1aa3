"""The chart of offtake against capacity on a supply point's page."""

from typing import Any

from django.http import HttpRequest

from common.backoffice import OPERATOR, may_read
from common.calendar import gas_year
from common.clock import today
from ratchets.admin.replay.charts import offtake_chart
from ratchets.services.replay import offtake_history
from register.admin.sections import SITE_VIEWERS, site_section
from register.models import SupplyPoint

Section = tuple[str, dict[str, Any]] | None


@site_section(SITE_VIEWERS, order=10)
def offtake(request: HttpRequest, site: SupplyPoint) -> Section:
    as_of = today()
    years = offtake_history.metered_years(site.pk, as_of)
    if not years:
        return None
    so_far = [year for year in years if year <= gas_year(as_of)] or years[:1]
    year = next((year for year in years if str(year) == request.GET.get("gas_year")), so_far[-1])
    stretch = offtake_history.year_so_far(site.pk, year, as_of)
    context = {
        "chart": offtake_chart(stretch, link_days=may_read(request.user, (OPERATOR,))),
        "is_empty": not stretch.quantities,
        "years": [(one, f"{one}/{(one + 1) % 100:02}", one == year) for one in years],
    }
    return "ratchets/site_offtake.html", context
