from datetime import date

from register.models.disclosures import HistoryRequest, PriorityStatus
from register.models.shipper_changes import ShipperChange
from register.services.access import history_requests
from register.services.sites import shipper_changes
from settlement.services.safeguards import must_reads
from tests import market
from tests.api.walk import OURS, TODAY, Call, example, more_sites
from tests.settlement.reads.site import PLAIN

THIRD, SOON = "7400000002", date(2026, 3, 1)


def third_shipper():
    market.load("shippers", [{"code": "CCC", "name": "A third"}])
    market.register(THIRD, shipper="CCC")


def gaining():
    third_shipper()
    return shipper_changes.request_change(THIRD, "AAA", SOON, postcode="", as_of=TODAY).pk


def more_changes(count):
    days = {"effective_from": SOON, "requested_on": TODAY, "object_by": TODAY}
    ShipperChange.objects.bulk_create(
        ShipperChange(site_id=OURS, incoming_id="BBB", outgoing_id="AAA", state="withdrawn", **days)
        for _ in range(count)
    )


@example("shipper-changes", rival=200, grow=more_changes)
def changes(mprn):
    gaining()
    return Call("shipper-changes/")


@example("shipper-changes", "POST", status=201, rival=201)
def take(mprn):
    third_shipper()
    return Call("shipper-changes/", {"mprn": THIRD, "effective_from": SOON.isoformat()})


@example("shipper-change", rival=404)
def change(mprn):
    return Call(f"shipper-changes/{gaining()}/")


@example("shipper-change-withdraw", "POST", rival=404)
def withdraw(mprn):
    return Call(f"shipper-changes/{gaining()}/withdraw/")


@example("shipper-change-object", "POST", rival=404)
def objection(mprn):
    third_shipper()
    losing = shipper_changes.request_change(OURS, "CCC", SOON, postcode="", as_of=TODAY)
    return Call(f"shipper-changes/{losing.pk}/object/", {"reason": "Under contract."})


def more_requests(count):
    HistoryRequest.objects.bulk_create(
        HistoryRequest(mprn=f"81{number:08}", shipper_id="AAA", requested_on=TODAY) for number in range(count)
    )


@example("consumption-requests", rival=200, grow=more_requests)
def requests(mprn):
    history_requests.ask(mprn, "AAA", "A tender.", as_of=TODAY)
    return Call("consumption-requests/")


@example("consumption-requests", "POST", status=201, rival=201)
def ask(mprn):
    return Call("consumption-requests/", {"mprn": THIRD, "reason": "A tender."})


@example("consumption-request", rival=404)
def request(mprn):
    return Call(f"consumption-requests/{history_requests.ask(mprn, 'AAA', 'A tender.', as_of=TODAY).pk}/")


@example("site-consumption", rival=404, former=404, successor=200)
def consumption(mprn):
    return Call(f"supply-points/{mprn}/consumption/")


def more_statuses(count):
    PriorityStatus.objects.bulk_create(PriorityStatus(site_id=mprn, priority=True) for mprn in more_sites(count))


@example("priority-sites", rival=200, grow=more_statuses)
def priority_sites(mprn):
    PriorityStatus.objects.create(site_id=mprn, priority=True)
    return Call("priority-sites/")


@example("site-priority", rival=404, former=404, successor=200)
def priority(mprn):
    return Call(f"supply-points/{mprn}/priority/")


@example("site-priority", "POST", rival=404, former=404, successor=200)
def set_priority(mprn):
    return Call(f"supply-points/{mprn}/priority/", {"priority": False, "needs": ["sight"]})


def leave_unread(mprns):
    meter = {**PLAIN, "effective_from": "2025-04-01", "derives_reads": True}
    market.load("meters", [{"mprn": mprn, **meter} for mprn in mprns])
    must_reads.review(TODAY)


@example("read-performance", rival=200)
def performance(mprn):
    leave_unread([mprn])
    return Call("read-performance/?month=2025-12")


@example("must-reads", rival=200, grow=lambda count: leave_unread(more_sites(count)))
def must(mprn):
    leave_unread([mprn])
    return Call("must-reads/")


@example("check-reads", rival=200, grow=lambda count: leave_unread(more_sites(count)))
def checks(mprn):
    leave_unread([mprn])
    return Call("check-reads/")
