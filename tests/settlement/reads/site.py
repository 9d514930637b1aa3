"""A site whose meter makes the arithmetic plain: with a CV of 36 and these factors, one unit is 1 kWh."""

from datetime import date, timedelta

from settlement.models import DailyQuantity
from settlement.models.reads import MeterRead, QueuedRead
from settlement.services.reads.submitting import submit_reads
from tests import market
from tests.market import MPRN

TODAY = date(2026, 1, 10)
PLAIN = {"serial": "M1", "dials": 8, "units": "m3", "multiplier": "0.1", "correction_factor": 1}


def dec(day):
    return date(2025, 11, 30) + timedelta(days=day)


def cvs(days=range(1, 32), cv=36, ldz="EA"):
    return market.load("ldz-days", [{"ldz": ldz, "gas_day": dec(day), "cv": cv} for day in days])


def fit(effective_from="2025-04-01", mprn=MPRN, **details):
    return market.load("meters", [{"mprn": mprn, "effective_from": effective_from, **PLAIN, **details}])


def site(product_class=2, meter=None, **changes):
    market.register(product_class=product_class, **changes)
    fit(**meter or {})
    cvs()


def read(day, index, **more):
    return {"mprn": MPRN, "read_date": dec(day), "index": index, **more}


def send(*rows, **options):
    """Each row's code, or else its status."""
    results = submit_reads(rows, **{"as_of": TODAY, "source": "a test", **options})
    return [result.code or result.status for result in results]


def energies():
    reads = MeterRead.objects.order_by("read_date", "measured_from", "type")
    return {read.read_date.day: read.kwh for read in reads if read.measured_from}


def quantities():
    """By day of the month. An estimate is in a list."""
    return {day.gas_day.day: [day.kwh] if day.estimated else day.kwh for day in DailyQuantity.objects.all()}


def queued():
    return list(QueuedRead.objects.open().order_by("read_date", "pk").values_list("code", flat=True))
