from datetime import date

from common.services.schedule import daily
from settlement.services.aq import running


@daily("Monthly AQ", order=38)
def calculate_aqs(day: date) -> None:
    running.catch_up(day)
