"""A held change of each kind, sent today by a shipper's own system. They are at the sites of other stories."""

from datetime import date
from functools import partial

from django.utils import timezone

from common.intake import read_rows
from common.models import Load
from common.periods import DAY
from common.services.loading import LoadResult, load_table
from pawl.demo.stage import TODAY, Stage
from register.services.access import tokens
from settlement.models.reads import MeterRead
from settlement.resources.quantities import QUANTITIES
from settlement.services.reads.submitting import submit_reads

SHIPPER = "ACM"
PEAK_DAY = date(2025, 12, 20)
ERROR_VALUE = 2**24 - 1


def tell(stage: Stage) -> None:
    stage.on(TODAY, partial(_send, stage), order=95)


def _send(stage: Stage) -> None:
    mprns = {site.name: site.mprn for site in stage.sites}
    token, _ = tokens.issue(SHIPPER, now=timezone.now(), name="Meter data feed")

    # Two reads that move a fifth of the ratchet's gas to each of the days beside it, 110 days late.
    reads = MeterRead.objects.filter(site=mprns["Textbook Foundry"], read_date__in=(PEAK_DAY, PEAK_DAY + DAY))
    opening, closing = reads.order_by("read_date")
    fifth = (closing.index - opening.index) // 5
    rows = [
        {"mprn": read.site_id, "read_date": read.read_date, "index": read.index + shift}
        for read, shift in ((opening, fifth), (closing, -fifth))
    ]
    submit_reads(rows, as_of=TODAY, source="API: reads.csv", shipper=SHIPPER, user=token.actor, by_shipper=True)

    error = {"mprn": mprns["Fat Finger Foods"], "gas_day": TODAY - DAY, "kwh": ERROR_VALUE}
    load = Load(kind=QUANTITIES.name, source="API: quantities.csv", user=token.actor)
    load_table(QUANTITIES, read_rows([error], QUANTITIES.layout), LoadResult(load, as_of=TODAY, shipper=SHIPPER))
