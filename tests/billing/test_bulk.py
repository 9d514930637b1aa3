"""The bulk paths for new sites and for capacity and commodity lines, against the plain rules."""

import json
import random
from datetime import date

import pytest
from django.db.models import Q

from billing.models import Run
from billing.services.runs import charges, commodity, ledger
from billing.services.runs.charges_bulk import lines_in_bulk
from common import columns
from common.calendar import month_of
from common.errors import FileRefused
from common.services import storing
from register.models import ExitZone, Registration
from register.rules.euc import BAND_ENDS, suffixes
from register.rules.registration import RegistrationPeriod
from register.services.sites import registrations
from settlement.models import DailyQuantity
from tests import market
from tests.settlement import ldz as settled

pytestmark = pytest.mark.django_db

EDGES = [0, 1, 999, 1_000, *(end + step for end in BAND_ENDS for step in (-1, 0, 1)), 10**12]


def random_sites(count, seed, zones=None):
    chance, zones = random.Random(seed), zones or sorted(ExitZone.objects.values_list("code", flat=True))

    def sometimes(*values):
        return chance.choice(values) if chance.random() < 0.15 else None

    for number in range(count):
        product_class, shq = chance.choice((1, 2, 2, 3, 4, 4, 4)), chance.choice((1, 37, 5_000, 4 * 10**8))
        seasonal = sometimes(("2025-10-01", "2026-05-31"), ("2025-11-10", "2025-11-20")) or (None, None)
        yield {
            "mprn": str(7_000_000_000 + number * 100),
            "effective_from": sometimes("2025-06-30", "2025-10-05", "2025-11-01", "2025-11-02") or "2023-04-01",
            "shipper": chance.choice(("AAA", "BBB")),
            "exit_zone": chance.choice(zones),
            "class": product_class,
            "aq": chance.choice(EDGES) if chance.random() < 0.5 else chance.randrange(10 ** chance.randint(2, 9)),
            "soq": chance.randint(4 * shq, 24 * shq) if product_class <= 2 or chance.random() < 0.3 else None,
            "shq": shq if product_class <= 2 else sometimes(shq),
            "pmsoq": sometimes(25 * shq),
            "name": sometimes('Tŷ "Gwyn", 1'),
            "postcode": sometimes("AB1 2CD"),
            "status": sometimes("live", "shipperless", "ended"),
            "kind": sometimes("unique", "nts"),
            "sector": chance.choice(("D", "I", None)),
            "euc": sometimes("01BPD", "04W02"),
            "monthly_read": sometimes(True, False),
            **dict(zip(("seasonal_from", "seasonal_to"), seasonal, strict=True)),
        }


def load_market(count, seed, zones=None):
    chance, sites = random.Random(seed), list(random_sites(count, seed, zones))
    market.load("shippers", [{"code": code, "name": code} for code in ("AAA", "BBB")])
    eucs = [f"{band:02}{suffix}" for band in range(1, 10) for suffix in suffixes(band)[:2]]
    ldzs = sorted(set(ExitZone.objects.values_list("ldz", flat=True)))[1:]  # Sites in the first are held.
    factors = ("0.2", "0.4", "0.333333333333", "0.318")
    market.load(
        "load-factors",
        [
            {"gas_year": year, "ldz": ldz, "euc": euc, "load_factor": chance.choice(factors)}
            for year in (2024, 2025)
            for ldz in ldzs
            for euc in eucs
        ],
    )
    market.load("supply-points", sites)
    return sites


def stored_registrations():
    return list(
        Registration.objects.order_by("site_id", "start").values("site", "ldz", "network", *RegistrationPeriod._fields)
    )


def test_new_sites_stand_as_the_plain_rule_has_them(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(registrations, "resolve", None)  # No site may be left to it.
        sites = load_market(600, seed=1)
    in_bulk = stored_registrations()
    assert registrations.refresh_registrations(site["mprn"] for site in sites) == {}
    assert in_bulk == stored_registrations() and len(in_bulk) == 600


def test_a_faulty_row_among_many_new_sites_is_named():
    market.load("shippers", [{"code": code, "name": code} for code in ("AAA", "BBB")])
    sites = list(random_sites(columns.LEAST_ROWS, seed=2))
    sites[40] |= {"class": 2, "soq": 100, "shq": None}
    with pytest.raises(FileRefused) as refusal:
        market.load("supply-points", sites)
    assert [(fault.row, fault.column) for fault in refusal.value.faults] == [(41, "shq")]


def test_capacity_lines_are_those_of_the_plain_rules():
    sites = load_market(900, seed=3)
    old = [site for site in sites if site["effective_from"] == "2023-04-01"]
    daily = [site for site in old if site["class"] <= 2]
    ratchets = zip(daily, ["2025-09-03", "2025-10-05", "2025-10-30", "2025-11-15"] * 5, strict=False)
    market.load("quantities", [{"mprn": s["mprn"], "gas_day": day, "kwh": s["soq"] + 9} for s, day in ratchets])
    blanks = dict.fromkeys(("shipper", "exit_zone", "class", "aq"))
    changes = zip(old[-30:], ["2025-11-01", "2025-11-12", "2025-12-01"] * 10, strict=True)
    market.load(
        "supply-points",
        [{**blanks, "mprn": s["mprn"], "effective_from": day, "shipper": "BBB", "aq": 80_000} for s, day in changes],
    )
    rate = {"effective_to": "2026-03-31", "code": "LRI", "pence": "-0.0015"}
    market.load(
        "tariffs",
        [
            {**rate, "network": "EE", "effective_from": "2025-11-01"},
            {**rate, "network": "SC", "effective_from": "2025-11-16"},
        ],
    )
    month = date(2025, 11, 1)
    in_bulk, _ = lines_in_bulk(Run.Type.CAPACITY, month, Q())
    assert in_bulk["site"].n_unique() > 400 and in_bulk["amount_pence"].min() < 0

    (run,) = market.bill("2025-11", only=Run.Type.CAPACITY)
    plain = charges.capacity_due(month, Q())
    billed = [entry for _, _, entry in sorted(ledger.billed(run, Q()))]
    assert billed == [entry._replace(working=json.loads(json.dumps(entry.working))) for entry in plain.lines()]
    assert any(entry.event for entry in billed)
    assert dict(run.holds.values_list("site", "cause")) == plain.held != {}


@pytest.mark.slow
def test_commodity_lines_are_those_of_the_plain_rules():
    chance, days = random.Random(5), month_of(date(2025, 11, 1))
    sites = load_market(400, seed=5, zones=["EM1", "EM2", "SC1", "SC2", "NW1"])
    eucs = sorted(set(Registration.objects.values_list("euc", flat=True)))
    for ldz, until in (("EM", days), ("SC", days), ("NW", list(days)[:-1])):  # Its sites are held.
        settled.add_days(until, ldz, throughput=10**10, cwv="2.37")
        settled.add_profiles(until, ldz, eucs, alp=f"{chance.uniform(0.2, 2):.9f}")
    daily = [site for site in sites if site["class"] <= 2][::2]  # The others close out on estimates.
    rows = [{"mprn": s["mprn"], "gas_day": day, "kwh": chance.randrange(s["soq"])} for s in daily for day in days]
    market.load("quantities", [row for row in rows if chance.random() < 0.98])
    settled.settle(days)
    # The kWh stay as they closed out, and the rates follow the register.
    for site, change in zip(sites, [{"aq": 90_000}, {"exit_zone": "NW1"}, {"shipper": "BBB"}] * 4, strict=False):
        market.load("supply-points", [{**site, **change}])
    in_bulk, _ = lines_in_bulk(Run.Type.COMMODITY, days.start, Q())
    assert in_bulk.height > 120 and all(in_bulk["basis"].str.contains(words).any() for words in ("estimated", "÷"))

    (run,) = market.bill("2025-11", only=Run.Type.COMMODITY)
    plain = commodity.commodity_due(days.start, Q())
    assert [entry for _, _, entry in sorted(ledger.billed(run, Q()))] == plain.lines()
    assert dict(run.holds.values_list("site", "cause")) == plain.held != {}


def test_a_file_loaded_in_batches_is_loaded_as_one(monkeypatch):
    daily = [site for site in load_market(60, seed=4) if site["class"] <= 2]
    rows = [
        {"mprn": site["mprn"], "gas_day": f"2025-10-{day:02}", "kwh": site["soq"] * day // 8 % 10**10}
        for day in range(1, 11)
        for site in reversed(daily)
    ]
    market.load("quantities", [{**row, "kwh": 1} for row in rows[::7]])
    whole = market.load("quantities", rows, dry_run=True)
    monkeypatch.setattr(storing, "ROWS_PER_CHUNK", 45)
    told = []
    monkeypatch.setattr(storing, "no_progress", lambda done, total: told.append(total))
    batched = market.load("quantities", rows)
    assert len(told) > 3 and whole.warnings
    assert (batched.counts(), batched.warnings, batched.sample) == (whole.counts(), whole.warnings, whole.sample)
    assert sorted(DailyQuantity.objects.values_list("kwh", flat=True)) == sorted(row["kwh"] for row in rows)
    market.command("verify")
