from datetime import date

from common.services import schedule
from ratchets.services import ratchet_notices


@schedule.daily("Ratchet notices", order=50)
def tell_of_ratchets(day: date) -> None:
    ratchet_notices.tell(schedule.done_on(day), first_day=schedule.is_first(day))
