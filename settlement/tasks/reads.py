from datetime import date

from common.services.schedule import daily
from settlement.services.reads.transfers import estimate_transfers


@daily("Estimated reads at a change of shipper", order=35)
def estimate_transfer_reads(day: date) -> None:
    estimate_transfers(day)
