"""The LDZ of `tests.settlement.ldz`, with meters on which a unit is 1 kWh.

Each day AAA is allocated 7,338 kWh at the DM site and 242 at the house, and BBB 2,420 at the school. So they share
UIG as 758 to 242. Gas costs 3p a kWh, and 4p from the 16th of a month.
"""

from datetime import date

from django.db.models import Sum

from billing.models import Line
from billing.services.reconciliation.verifying import reconciliation
from common.periods import Period
from settlement.services.reads.submitting import submit_reads
from tests import market
from tests.market import LATER, MPRN
from tests.settlement import ldz
from tests.settlement.ldz import HOUSE, SCHOOL
from tests.settlement.reads.site import PLAIN

DAYS = Period(date(2025, 11, 1), date(2026, 1, 1))


def price(days=DAYS):
    market.load("prices", [{"gas_day": day, "sap": 3 if day.day < 16 else 4} for day in days])


def build(days=DAYS, *, priced=True, settled=True, sites=()):
    ldz.add_sites(*sites)
    ldz.add_days(days, cv=36)
    ldz.add_profiles(days)
    market.load("quantities", [{"mprn": MPRN, "gas_day": day, "kwh": 7_338, "estimated": True} for day in days])
    market.load("meters", [{"mprn": mprn, "effective_from": "2025-04-01", **PLAIN} for mprn in (MPRN, HOUSE, SCHOOL)])
    if priced:
        price(days)
    if settled:
        ldz.settle(days)


def read(mprn, indexes, **more):
    """`indexes` are by date. A read that needs the override flag is sent again with it."""
    rows = [{"mprn": mprn, "read_date": day, "index": index, **more} for day, index in indexes.items()]
    results = submit_reads(rows, as_of=LATER, source="a test")
    if again := [{**row, "override": True} for row, one in zip(rows, results, strict=True) if one.code == "MRE01029"]:
        results = submit_reads(again, as_of=LATER, source="a test")
    assert [result.reason for result in results if result.status != "accepted"] == []


def amend(month, **options):
    return market.bill(month, only="amendment", **options)[-1]


def lines(run, code):
    found = Line.objects.filter(invoice__run=run, code=code).order_by("start", "invoice__shipper", "site")
    return list(found.values_list("invoice__shipper", "site", "kwh", "amount_pence"))


def totals(*fields, **where):
    """kWh and pence of the issued reconciliation lines, without what comes to nothing."""
    found = Line.objects.issued().filter(**{"code__in": ("GRE", "ZRE", "UGR"), **where}).values_list(*fields)
    sums = found.annotate(Sum("kwh"), Sum("amount_pence"))
    return {row[:-2]: row[-2:] for row in sums if any(row[-2:])}


def verified():
    """What the next amendment is expected to bill."""
    waiting = []
    assert list(reconciliation(waiting)) == []
    return waiting
