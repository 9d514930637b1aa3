from datetime import date

from common.services.schedule import daily
from settlement.services import nominating, settling


@daily("Settle gas days", order=40)
def settle_gas_days(day: date) -> None:
    settling.catch_up(day)


@daily("Run day-ahead nominations", order=45)
def run_nominations(day: date) -> None:
    nominating.run_daily(day)
