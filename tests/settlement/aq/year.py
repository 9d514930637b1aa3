"""A year of reads in LDZ EA. One unit of a meter is 1 kWh, and every load factor is a half."""

from datetime import date

from common.calendar import parse_month
from common.periods import Period
from register.models import Registration
from settlement.models.aqs import AqResult
from settlement.services.aq import running
from settlement.services.reads.submitting import submit_reads
from tests import market
from tests.market import LATER, MPRN
from tests.settlement.reads.site import fit

OPENING, CLOSING = date(2024, 11, 15), date(2025, 11, 15)
YEAR = Period(OPENING, CLOSING)
KNOWN = Period(date(2024, 11, 1), date(2026, 1, 1))
HOUSE = {"product_class": 4, "aq": 36_500, "soq": 300, "shq": None, "sector": "D"}
OTHER = "7200000005"


def weather(cwv=5, days=KNOWN):
    market.load("ldz-days", [{"ldz": "EA", "gas_day": day, "cv": 36, "cwv": cwv, "sncwv": 5} for day in days])


def profile(euc="01BND", alp=lambda day: 1, days=KNOWN):
    market.load(
        "profiles", [{"ldz": "EA", "euc": euc, "gas_day": day, "alp": alp(day), "daf": "-0.05"} for day in days]
    )


def load_factors(*eucs):
    rows = [{"gas_year": year, "ldz": "EA", "euc": euc, "load_factor": "0.5"} for euc in eucs for year in (2024, 2025)]
    market.load("load-factors", rows)


def site(mprn=MPRN, **changes):
    market.register(mprn, effective_from="2024-10-01", **changes)
    fit("2024-10-01", mprn)


def read(day, index, mprn=MPRN, **more):
    (result,) = submit_reads([{"mprn": mprn, "read_date": day, "index": index, **more}], as_of=LATER, source="a test")
    assert result.status == "accepted", result.reason


def burn(kwh, mprn=MPRN):
    read(OPENING, 0, mprn)
    read(CLOSING, kwh, mprn)


def house(kwh=40_000):
    """Its AQ is 36,500, on a flat profile in normal weather, and it has burnt this in a year."""
    site(**HOUSE)
    weather()
    profile()
    load_factors("01BND", "02BND")
    burn(kwh)


def run(month="2025-11", as_of=LATER):
    return running.calculate(parse_month(month), date.fromisoformat(str(as_of)))


def on(day, mprn=MPRN):
    return Registration.objects.on(day).get(site=mprn)


def new_aqs():
    return [(row["effective_from"], int(row["new_aq"])) for row in market.report("aq")]


def results():
    return list(AqResult.objects.order_by("site_id", "pk").values_list("outcome", "code"))
