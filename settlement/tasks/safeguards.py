from datetime import date

from common.services.schedule import daily
from settlement.services.safeguards import check_reads, must_reads


@daily("Must reads and check reads", order=46)
def watch_reads(day: date) -> None:
    must_reads.review(day)
    check_reads.remind(day)
