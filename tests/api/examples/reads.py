from datetime import date

from common.periods import DAY
from settlement.models.reads import TransferRead
from settlement.services.reads.submitting import submit_reads
from tests import market
from tests.api.walk import SWITCH, TODAY, Call, example, more_sites
from tests.settlement.reads.site import fit

DAY_HELD = date(2025, 12, 14)


def send(mprns, **more):
    rows = [{"mprn": mprn, "read_date": DAY_HELD, "index": 93_131, **more} for mprn in mprns]
    return submit_reads(rows, as_of=TODAY, source="a test", shipper="AAA")


def more_reads(count):
    mprns = more_sites(count)
    details = {"effective_from": DAY_HELD, "serial": "M1", "dials": 6, "units": "m3"}
    market.load("meters", [{"mprn": mprn, **details} for mprn in mprns])
    send(mprns)


def more_transfers(count):
    mprns = more_sites(count)
    market.load(
        "supply-points",
        [{"mprn": mprn, "effective_from": SWITCH + DAY, "class": 2, "shipper": "BBB"} for mprn in mprns],
    )
    change = {"read_date": SWITCH + DAY, "outgoing_id": "AAA", "incoming_id": "BBB", "index": 1}
    TransferRead.objects.bulk_create(TransferRead(site_id=mprn, **change) for mprn in mprns)


@example("reads", rival=200, grow=more_reads)
def reads(mprn):
    fit(mprn=mprn)
    send([mprn])
    return Call("reads/")


@example("reads", "POST", rival=404, successor=200)
def submit(mprn):
    fit(mprn=mprn)
    return Call("reads/", [{"mprn": mprn, "read_date": DAY_HELD.isoformat(), "index": 5}])


@example("read-rejections", rival=200, grow=lambda count: send(more_sites(count)))
def rejections(mprn):
    send([mprn])
    return Call("read-rejections/")


@example("read-rejection", rival=404)
def rejection(mprn):
    return Call(f"read-rejections/{send([mprn])[0].rejection}/")


@example("read-resubmit", "POST", rival=404)
def resubmit(mprn):
    return Call(f"read-rejections/{send([mprn])[0].rejection}/resubmit/", {"index": 5})


@example("transfer-reads", rival=200, grow=more_transfers)
def transfers(mprn):
    return Call("transfer-reads/")
