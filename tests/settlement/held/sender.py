"""A shipper that has only the API, and what stands after it has sent something."""

from datetime import date

from ratchets.models import Ratchet
from settlement.models import DailyQuantity
from settlement.models.held import HeldChange
from settlement.services.held import deciding
from tests.api.client import Api
from tests.market import MPRN

TODAY = date(2026, 4, 9)


def quantity(gas_day, kwh, mprn=MPRN, **more):
    return {"mprn": mprn, "gas_day": str(gas_day), "kwh": kwh, **more}


def post(route, *rows, shipper="AAA"):
    response = Api(shipper).post(route, list(rows))
    assert response.status_code == 200, response.content
    return response.json()


def send(*rows, shipper="AAA"):
    """Each quantity's result."""
    return [row["result"] for row in post("quantities/", *rows, shipper=shipper)["rows"]]


def send_reads(*rows, shipper="AAA"):
    """Each read's code, or else its status."""
    return [row["code"] or row["status"] for row in post("reads/", *rows, shipper=shipper)["rows"]]


def ratchets(field="kwh", mprn=MPRN):
    return {
        str(day): value
        for day, value in Ratchet.objects.not_withdrawn().filter(site=mprn).values_list("gas_day", field)
    }


def stored(gas_day, mprn=MPRN):
    return DailyQuantity.objects.filter(site=mprn, gas_day=gas_day).values_list("kwh", flat=True).first()


def states():
    return list(HeldChange.objects.order_by("pk").values_list("state", flat=True))


def undecided():
    return list(HeldChange.objects.undecided().order_by("pk").values_list("pk", flat=True))


def accept(keys=None):
    return deciding.accept(keys or undecided(), "The meter was checked.", as_of=TODAY)


def reject(keys=None):
    return deciding.reject(keys or undecided(), "No evidence was given.", as_of=TODAY)
