from datetime import date

from common.services.schedule import daily
from ratchets.services import referral_watch


@daily("Referrals: windows, premiums, quotations and overdue assessments", order=40)
def watch_referrals(day: date) -> None:
    referral_watch.watch(day)
