"""The day on which a month's AQs go live. An AQ is never backdated (UNC 0432, AQ BRD 8.6)."""

from datetime import date

from django.db.models import Max

from common.calendar import next_month
from common.periods import DAY
from common.services import schedule
from register.models import Ldz
from settlement.models.allocations import SettledDay


def by_ldz(month: date, as_of: date, last_invoiced: date | None) -> dict[str, date]:
    """The 1st of the next month, or else the first 1st that changes nothing already acted on [reading].

    That is a day closed out, a month invoiced, or any day past if the schedule was running when the AQ fell due.
    So loaded history gets the AQs that it would have had, and a month that is run late in service does not.
    """
    due = next_month(month)
    used = [month, last_invoiced or month]
    if not schedule.is_first(due + DAY):
        used.append(as_of - DAY)
    later = SettledDay.objects.closed().filter(gas_day__gte=due)
    closed: dict[str, date] = dict(later.values_list("ldz").annotate(Max("gas_day")))
    return {ldz: next_month(max(*used, closed.get(ldz, month))) for ldz in Ldz.objects.values_list("code", flat=True)}
