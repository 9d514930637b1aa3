from tests import market
from tests.api.walk import OURS, Call, example, more_sites


def referred(mprn, reference="R/1", **steps):
    """AAA asks before the switch, so at the site that leaves it the request passes to BBB."""
    market.revise("2025-12-11", 300_000, reference, mprn, shq=20_000, **steps)
    return f"capacity-revisions/{reference}/"


def quoted(mprn):
    return referred(mprn, outcome="site-works", decided_on="2026-01-05", quoted_on="2026-01-20")


def more_revisions(count):
    row = {"requested_on": "2026-02-05", "soq": 300_000}
    market.load("capacity-revisions", [{**row, "reference": f"M{mprn}", "mprn": mprn} for mprn in more_sites(count)])


@example("capacity-revisions", rival=200, grow=more_revisions)
def revisions(mprn):
    return Call("capacity-revisions/?from=2026-02-01" if mprn == OURS else "capacity-revisions/")


@example("capacity-revisions", "POST", status=201, rival=404, former=404, successor=201)
def request(mprn):
    return Call("capacity-revisions/", {"mprn": mprn, "soq": 180_000})


@example("capacity-revision-preview", rival=404, former=404, successor=200)
def preview(mprn):
    return Call(f"capacity-revisions/preview/?mprn={mprn}&soq=350000")


@example("capacity-revision", rival=404)
def revision(mprn):
    return Call(f"capacity-revisions/{'REF-A1' if mprn == OURS else 'REF-A2'}/")


@example("capacity-revision-withdraw", "POST", rival=404, former=404, successor=200)
def withdraw(mprn):
    return Call(f"{referred(mprn)}withdraw/")


@example("capacity-revision-accept", "POST", rival=404, former=404, successor=200)
def accept(mprn):
    return Call(f"{quoted(mprn)}accept/")


@example("capacity-revision-decline", "POST", rival=404, former=404, successor=200)
def decline(mprn):
    return Call(f"{quoted(mprn)}decline/", {"note": "Too dear."})
