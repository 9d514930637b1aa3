from datetime import date

from settlement.models.aqs import AqCorrection, AqResult, AqRun
from tests.api.walk import OURS, TODAY, Call, example, more_sites

NOVEMBER, DECEMBER = date(2025, 11, 1), date(2025, 12, 1)
ASKED = {"aq": 93_131, "ground": "change-of-use", "evidence": "The kiln has closed."}


def calculated(mprns):
    values = {"shipper_id": "AAA", "outcome": "calculated", "old_aq": 1, "new_aq": 93_131, "kwh": 93_131}
    days = {"month": NOVEMBER, "effective_from": DECEMBER, "made_on": DECEMBER}
    reads = {"opening_on": date(2024, 11, 1), "closing_on": NOVEMBER}
    AqResult.objects.bulk_create(AqResult(site_id=mprn, **values, **days, **reads) for mprn in mprns)


def requested(mprns):
    values = {"shipper_id": "AAA", "network_id": "EE", "old_aq": 1, "requested_on": TODAY, **ASKED}
    return AqCorrection.objects.bulk_create(AqCorrection(site_id=mprn, **values) for mprn in mprns)


@example("aqs", rival=200, grow=lambda count: calculated(more_sites(count)))
def aqs(mprn):
    calculated([mprn])
    return Call("aqs/")


@example("aq-rollovers", rival=200, grow=more_sites)
def rollovers(mprn):
    AqRun.objects.create(month=NOVEMBER, run_on=DECEMBER)
    return Call("aq-rollovers/?month=2025-11")


@example("aq-corrections", rival=200, grow=lambda count: requested(more_sites(count)))
def corrections(mprn):
    requested([mprn])
    return Call("aq-corrections/")


@example("aq-corrections", "POST", status=201, rival=404, former=404, successor=201)
def request(mprn):
    return Call("aq-corrections/", {**ASKED, "mprn": mprn, "aq": 93_131 if mprn == OURS else 5_000_000})


@example("aq-correction", rival=404)
def correction(mprn):
    return Call(f"aq-corrections/{requested([mprn])[0].pk}/")


@example("aq-correction-withdraw", "POST", rival=404)
def withdraw(mprn):
    return Call(f"aq-corrections/{requested([mprn])[0].pk}/withdraw/")
