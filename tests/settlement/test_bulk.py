"""Each job that works on whole columns leaves the same books as the plain rules do. Seeded."""

import json
import os
from collections import Counter
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from billing.models import Hold, Line
from billing.models.reconciliations import LdzMovement, Reconciliation
from billing.services.reconciliation.verifying import reconciliation
from common.backoffice import OPERATOR, url_of
from common.calendar import month_of
from common.columns import wide
from common.periods import Period
from register.models import Registration, SoqPeriod
from register.models.sites import AqChange
from register.rules.registration import NewAq
from register.services.sites import aq_changes
from register.services.sites.registrations import refresh_registrations
from settlement.models.allocations import AllocationBasis
from settlement.models.aqs import AqResult
from settlement.models.ldz_days import LdzDay
from settlement.models.profiles import Profile
from settlement.models.quantities import DailyQuantity
from settlement.models.reads import MeterRead, QueuedRead
from settlement.rules.allocation.demand import PARTS_IN_A_FACTOR, demand_factor
from settlement.rules.aq import aq_bulk
from settlement.rules.reads.validation import ReadValidator
from settlement.services.allocation import settling
from settlement.services.allocation.demand import Demand
from settlement.services.aq import running
from settlement.services.aq.calculating import AqCalculation
from settlement.services.reads import loading_bulk
from tests import market
from tests.market import LATER
from tests.screens import words
from tests.settlement.crowd import Crowd, aside, days, stored
from tests.settlement.reads.site import dec, queued, read
from tests.settlement.reads.site import site as one_site

pytestmark = pytest.mark.django_db
seeded = pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_SEEDS", 1))))
BAND = {"lower_percent": 10, "inner_percent": 130, "outer_dm_percent": 200, "outer_ndm_percent": 400}


def both_ways(monkeypatch, job, books):
    """Leaves what the columns did, so that the next step builds on it."""
    with aside(monkeypatch, in_bulk=False):
        plainly = job(), books()
    with aside(monkeypatch, in_bulk=True, keep=True):
        found = job(), books()
    assert found[0] == plainly[0]
    for ours, theirs in zip(found[1], plainly[1], strict=True):
        assert (list(ours - theirs), list(theirs - ours)) == ([], [])


def counting(monkeypatch, owner, name, size):
    """How much has gone through a function of the plain rules."""
    seen, plain = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: (seen.append(size(*given)), plain(*given))[1])
    return seen


@pytest.mark.slow
@seeded
def test_reads(seed, monkeypatch):
    crowd = Crowd(seed, 150, Period(date(2025, 9, 1), date(2025, 12, 1)))
    crowd.load()
    LdzDay.objects.filter(ldz="SC", gas_day=date(2025, 11, 20)).update(cv=None)
    market.load("tolerances", [{"effective_from": "2025-10-10", "aq_up_to": 20_000, **BAND}])
    exchanged = [
        {**meter, "effective_from": crowd.day(), **crowd.random.choice(({"serial": "NEW"}, {"multiplier": "0.5"}))}
        for meter in list(crowd.meters.values())[:10]
    ]
    market.load("meters", exchanged)
    monkeypatch.setattr(loading_bulk, "READS_PER_SLICE", 170)
    judged = counting(monkeypatch, ReadValidator, "receive", lambda judge, sent, receipt: len(sent))
    odd = [{"share": 4}, {"share": 40}, {"share": -1}, {"override": True}, {"type": "check"}, {"serial": "NEW"}]
    odd += [{"shipper": "AAA"}, {"index": 10**8}, {"received_on": date(2025, 9, 15)}, {"mprn": market.MPRN}]
    sent = 0
    for month in (9, 10, 11):
        within, rows = month_of(date(2025, month, 1)), []
        for site in crowd.sites:
            for day in sorted({crowd.random.choice((within.start, crowd.day(within))) for _ in range(2)}):
                usual = {"received_on": day + days(crowd.random.choice((0, 3, 40)))}
                rows.append(crowd.read(site, day, **crowd.random.choice(odd) if crowd.seldom(20) else usual))
        rows += crowd.random.sample(rows, 3) + [{**row, "read_date": crowd.day()} for row in rows[20:23]]
        sent += len(rows)

        def load(rows=rows):
            intake = market.load("reads", rows, as_of=LATER)
            return intake.counts(), intake.warnings[-1], len(intake.sample)

        both_ways(monkeypatch, load, lambda: (stored(MeterRead, "load"), stored(QueuedRead, "load")))
    assert 0.1 < (sum(judged) - sent) / sent < 0.6


def test_a_read_takes_the_band_of_its_last_day_and_not_of_its_date(monkeypatch):
    one_site(4, aq=73_000, soq=500, shq=None)
    market.change(dec(11), aq=800_000, **{"class": 4})
    market.load("tolerances", [{**BAND, "effective_from": dec(1), "aq_up_to": 73_200}])
    with aside(monkeypatch, in_bulk=True):
        market.load("reads", [read(1, 0), read(11, 3_000)], as_of=LATER)
        assert queued() == ["MRE01029"]


def test_an_aq_whose_arithmetic_would_overflow_is_left_to_the_plain_rules():
    sites = pl.DataFrame({"kwh": [10**10, 10**12]}).with_columns(parts=wide(365 * PARTS_IN_A_FACTOR))
    assert sites.select(aq_bulk.annualised("kwh", "parts")).to_series().to_list() == [10**10, None]


@pytest.mark.slow
@seeded
def test_dm_reads(seed, monkeypatch):
    crowd = Crowd(seed, 40, Period(date(2025, 9, 20), date(2025, 11, 1)))
    for site in crowd.sites:
        site |= {"class": crowd.random.choice((1, 2)), "aq": site["aq"] % 10**7 + 90_000}
        site |= {"soq": site["aq"] // 260, "shq": site["aq"] // 2_600}
    crowd.load()
    for site in crowd.sites[:6]:
        market.meter(crowd.day(), site["soq"] * crowd.random.choice((1, 2)), site["mprn"])
    judged = counting(monkeypatch, ReadValidator, "receive", lambda judge, sent, receipt: 1)

    def books():
        return [stored(model, "load") for model in (MeterRead, QueuedRead, DailyQuantity, SoqPeriod)]

    for within in crowd.period.split([date(2025, 10, 5), date(2025, 10, 20)]):
        rows = [
            crowd.read(site, day, 1.6 if crowd.seldom(80) else crowd.random.uniform(0, 1.2))
            for site in crowd.sites
            for day in within
            if not crowd.seldom(80)
        ]
        both_ways(monkeypatch, lambda rows=rows: market.load("reads", rows, as_of=LATER).counts(), books)
    assert 130 < len(judged) < 210


@seeded
def test_demand_factors(seed):
    crowd = Crowd(seed, 30, Period(date(2025, 9, 1), date(2025, 11, 1)))
    crowd.load()
    Profile.objects.filter(gas_day=date(2025, 9, 9)).update(alp=Decimal(366), daf=Decimal(10))
    weather, demand = {day.gas_day: day for day in LdzDay.objects.filter(ldz="EA")}, Demand(crowd.period)
    for one in Profile.objects.filter(ldz="EA", euc__in=("01BND", "03B")):
        day = weather[one.gas_day]
        assert demand.factor("EA", one.euc, one.gas_day) == demand_factor(one.alp, one.daf, day.cwv, day.sncwv)


@pytest.mark.slow
@seeded
def test_monthly_aqs(seed, monkeypatch):
    crowd = Crowd(seed, 90, Period(date(2024, 9, 1), date(2026, 4, 1)))
    crowd.load()
    Profile.objects.filter(ldz="SC", euc="02BND", gas_day=date(2025, 5, 5)).delete()
    rows = []
    for site in crowd.sites:
        dates = sorted({crowd.day() for _ in range(crowd.random.choice((4, 12, 30)))})
        rows += [crowd.read(site, day) for day in dates]
        if crowd.seldom():
            rows.append({**rows[-2], "type": "check", "index": rows[-2]["index"] + 1})
    exchanged = [{**meter, "effective_from": crowd.day(), "serial": "NEW"} for meter in list(crowd.meters.values())[:8]]
    market.load("meters", exchanged)
    market.load("reads", rows, as_of=LATER)
    settling.settle(Period(date(2025, 10, 1), date(2025, 10, 3)), LATER)
    aq_changes.set_aqs([(site["mprn"], NewAq(date(2025, 1, 1), site["aq"] + 9, True)) for site in crowd.sites[8:12]])
    worked = counting(monkeypatch, AqCalculation, "_results", lambda calculation, sites: len(sites))

    def books():
        bases = AllocationBasis.objects.all()
        on_days = Counter(
            row
            for month in range(1, 13)
            for row in bases.on(date(2026, month, 1)).values_list("site", "ldz", "shipper", "euc", "aq")
        )
        return stored(AqResult, "job"), stored(AqChange), stored(Registration), on_days

    # Their AQs start before, on and after the snapshot of 1 December, and on 1 April.
    for month in (date(2025, 10, 1), date(2025, 11, 1), date(2026, 1, 1), date(2026, 3, 1)):
        both_ways(monkeypatch, lambda month=month: running.calculate(month, LATER), books)
    assert 0.1 < sum(worked[1::2]) / sum(worked[::2]) < 0.6
    appended = stored(Registration)
    refresh_registrations([site["mprn"] for site in crowd.sites])
    assert stored(Registration) == appended


@pytest.mark.slow
@seeded
def test_reconciliation(seed, monkeypatch, client_as):
    crowd = Crowd(seed, 90, Period(date(2025, 8, 1), date(2026, 1, 1)))
    crowd.load()
    Profile.objects.filter(ldz="SC", euc="02BND", gas_day=date(2025, 9, 29)).delete()
    prices = [{"gas_day": day, "sap": f"{crowd.random.uniform(2, 4):.4f}"} for day in crowd.period]
    market.load("prices", [row for row in prices if row["gas_day"] != date(2025, 12, 28)])
    settling.settle(Period(date(2025, 10, 1), date(2025, 12, 30)), LATER)
    market.bill("2025-10", only="capacity")

    def books():
        lines = list(Line.objects.filter(due_in=None).select_related("invoice", "original"))
        said = Counter(
            repr(
                (
                    *(line.invoice.shipper_id, line.invoice.network_id, line.site_id, line.code, line.period),
                    *(line.kwh, line.rate, line.amount_pence, line.event, line.original_id),
                    json.dumps(line.explanation(), sort_keys=True),
                )
            )
            for line in lines
        )
        moved = Counter()
        for one in LdzMovement.objects.all():
            moved.update(
                {(one.ldz_id, one.month, day): kwh for day, kwh in enumerate([*one.daily_kwh, one.energy_pence])}
            )
        return said, stored(Reconciliation, "run"), stored(Hold, "run", "due_in"), Counter(map(repr, moved.items()))

    sent = []
    for month in (date(2025, 10, 1), date(2025, 11, 1), date(2025, 12, 1)):
        within, rows = Period(month, month_of(month).end), []
        for site in crowd.sites:
            first = crowd.day(Period(month - days(45), month + days(20))) if month.month == 10 else crowd.day(within)
            dates = {first, crowd.day(within)} | ({first + days(1), first + days(2)} if site["class"] == 3 else set())
            latest = crowd.last.get(site["mprn"], (date.min,))[0]
            rows += [crowd.read(site, day) for day in sorted(dates) if day > latest and not crowd.seldom()]
        rows += [{**row, "type": "check", "index": row["index"] + 1} for row in crowd.random.sample(rows, 3)]
        # Some reads that have been reconciled are replaced, and one price is corrected.
        rows += [{**row, "index": row["index"] + 2} for row in crowd.random.sample(sent, min(20, len(sent)))]
        market.load("reads", rows, as_of=LATER)
        sent += rows
        if month.month == 12:
            market.load("prices", [{"gas_day": "2025-10-20", "sap": "5.5"}])
        both_ways(monkeypatch, lambda month=month: len(market.bill(f"{month:%Y-%m}", only="amendment")), books)
    packed = Line.objects.filter(code="GRE", working__isnull=True)
    assert 0.4 < packed.count() / Line.objects.filter(code="GRE").count() < 0.95
    assert packed.exclude(original=None).exists() and Hold.objects.exclude(due_in__type="capacity").exists()
    assert any("The profile stands in" in str(line.explanation()) for line in packed)
    line = packed.earliest("pk")
    page = client_as(OPERATOR).get(url_of(Reconciliation.objects.filter(site=line.site_id).earliest("pk")))
    assert line.explanation()["steps"][-2] in words(page)
    assert list(reconciliation([])) == []
