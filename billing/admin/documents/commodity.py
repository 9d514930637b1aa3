"""On a commodity line's page: the allocation of each of its days, which opens on that day's arithmetic."""

from typing import Any

from django.db.models import Q
from django.http import HttpRequest

from billing.admin.documents.sections import line_section
from billing.models import Line
from billing.rules.runs.commodity_working import CODE
from common.periods import Period
from settlement.admin.allocation.allocations import VIEWERS
from settlement.models.allocations import SettledDay
from settlement.rules.allocation.demand import as_decimal
from settlement.services.allocation.allocated import Allocated


@line_section(roles=VIEWERS, order=30)
def allocation_by_day(request: HttpRequest, line: Line) -> tuple[str, dict[str, Any]] | None:
    if line.code != CODE or line.site_id is None:
        return None
    allocated = Allocated(Q(site=line.site_id), line.period)
    pieces = [piece for day in line.period for piece in allocated.pieces(line.site_id, Period.inclusive(day, day))]
    settled = SettledDay.objects.filter(gas_day__range=(line.start, line.period.last))
    days = {(day.ldz_id, day.gas_day): day for day in settled.only("ldz", "gas_day")}
    rows = [(days[piece.basis.ldz, piece.basis.start], as_decimal(piece.kwh, 3), piece.estimates) for piece in pieces]
    return ("settlement/line_days.html", {"rows": rows}) if rows else None
