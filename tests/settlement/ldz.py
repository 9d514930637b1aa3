"""A small LDZ whose figures can be followed by hand. Its NDM factor is 2.42 on every day: 2 × (1 − 0.07 × (2 − 5))."""

from datetime import date

from common.periods import Period
from settlement.models.allocations import Allocation
from settlement.services.allocation import settling
from tests.market import LATER, MPRN, SITE, load

HOUSE, FLAT, SCHOOL = "7200000005", "7300000002", "7400000010"
FIRST = date(2025, 12, 1)
DECEMBER = Period(FIRST, date(2026, 1, 1))
ONE_DAY = Period.inclusive(FIRST, FIRST)
EUCS = ("01BNI", "02BNI", "03B")


def ndm(mprn, aq, shipper="BBB", **more):
    return {**SITE, "mprn": mprn, "shipper": shipper, "class": 4, "aq": aq, "soq": aq // 100 + 1, "shq": None, **more}


def add_sites(*sites):
    """AAA has the DM site and 36,500 kWh of AQ (242 a day); BBB has 365,000 (2,420 a day)."""
    load("shippers", [{"code": code, "name": f"Shipper {code}"} for code in ("AAA", "BBB", "CCC")])
    load("supply-points", list(sites) or [SITE, ndm(HOUSE, 36_500, "AAA"), ndm(SCHOOL, 365_000, **{"class": 3})])


def add_days(days=ONE_DAY, ldz="EA", **figures):
    usual = {"throughput": 11_100, "shrinkage": 100, "cwv": 2, "sncwv": 5}
    load("ldz-days", [{"ldz": ldz, "gas_day": day, **usual, **figures} for day in days])


def add_profiles(days=ONE_DAY, ldz="EA", eucs=EUCS, alp=2):
    load(
        "profiles",
        [{"ldz": ldz, "euc": euc, "gas_day": day, "alp": alp, "daf": "-0.07"} for euc in eucs for day in days],
    )


def add_quantities(days=ONE_DAY, kwh=7_338, mprn=MPRN):
    load("quantities", [{"mprn": mprn, "gas_day": day, "kwh": kwh} for day in days])


def build(days=ONE_DAY):
    """DM and NDM come to 10,000 kWh a day, which leaves 1,000 unidentified."""
    add_sites()
    add_days(days)
    add_profiles(days)
    add_quantities(days)


def settle(days=ONE_DAY, as_of=LATER):
    return settling.settle(days, as_of)


def shares(day=FIRST, ldz="EA"):
    """Each shipper's DM, NDM and UIG."""
    rows = Allocation.objects.filter(day__gas_day=day, day__ldz=ldz).values_list(
        "shipper", "dm_kwh", "ndm_kwh", "uig_kwh"
    )
    return {row[0]: row[1:] for row in rows}
