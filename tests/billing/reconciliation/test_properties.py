"""Seeded markets of uneven weather and prices, whose reads arrive in any order over three amendments."""

from itertools import accumulate
from random import Random

import pytest
from django.db.models import Sum

from billing.models import Line
from common.periods import DAY, Period
from settlement.models.reads import MeterRead
from tests import market
from tests.billing.reconciliation.winter import DAYS, amend, read, totals, verified
from tests.market import SITE
from tests.settlement import ldz
from tests.settlement.reads.site import PLAIN

pytestmark = pytest.mark.django_db
DATES = list(Period(DAYS.start, DAYS.end + DAY))
SHIPPERS = ("AAA", "BBB", "CCC")


def some_market(draw):
    """Gives what each site's meter showed on the dates that it was read."""
    sites = []
    for n in range(8):
        mprn, product_class = str(7_500_000_000 + n), (2, 3, 4, 4)[n % 4]
        site = {**SITE, "mprn": mprn} if product_class == 2 else ldz.ndm(mprn, draw.randint(9_000, 700_000))
        sites.append(
            {**site, "class": product_class, "shipper": draw.choice(SHIPPERS), "exit_zone": ("EA1", "SC1")[n // 4]}
        )
    ldz.add_sites(*sites)
    for site in draw.sample(sites, 3):
        market.change(draw.choice(DATES), site["mprn"], shipper=draw.choice(SHIPPERS))
    places = [{"ldz": place, "gas_day": day} for place in ("EA", "SC") for day in DAYS]
    usual = {"throughput": 70_000, "cv": 36, "sncwv": 5}
    market.load("ldz-days", [{**place, **usual, "cwv": f"{draw.uniform(0, 9):.2f}"} for place in places])
    profiles = [
        {**place, "euc": euc, "alp": f"{draw.uniform(1, 2):.6f}", "daf": "-0.07"}
        for place in places
        for euc in ldz.EUCS
    ]
    market.load("profiles", profiles)
    market.load("prices", [{"gas_day": day, "sap": f"{draw.uniform(2, 5):.4f}"} for day in DAYS])
    market.load("meters", [{"mprn": site["mprn"], "effective_from": "2025-04-01", **PLAIN} for site in sites])
    ldz.settle(DAYS)
    shown = {}
    for site in sites:
        taken = (round(site["aq"] / 365 * draw.uniform(0.3, 1.5)) for _ in DAYS)
        indexes = dict(zip(DATES, accumulate(taken, initial=1_000), strict=True))
        dates = {DATES[0], DATES[-1], *draw.sample(DATES, 3 if site["class"] == 4 else 45)}
        shown[site["mprn"]] = {day: indexes[day] for day in sorted(dates)}
    return shown


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_energy_and_money_add_up_and_a_restored_read_nets_to_nothing(seed):
    draw = Random(seed)
    shown = some_market(draw)
    turns = {(mprn, day): draw.randrange(3) for mprn, indexes in shown.items() for day in indexes}
    for turn, month in enumerate(("2025-11", "2025-12", "2026-01")):
        for mprn, indexes in shown.items():
            if sent := {day: index for day, index in indexes.items() if turns[mprn, day] == turn}:
                read(mprn, sent)
        run = amend(month) if turn == 2 else market.bill(month)[-1]
        assert not run.holds.exists()
    checked = draw.choice(list(shown))
    read(checked, {DATES[-1]: shown[checked][DATES[-1]] + draw.randint(1, 200)}, type="check")
    amend("2026-02")

    billed = Line.objects.issued().filter(code__in=("ZCO", "GRE")).values_list("site").annotate(Sum("kwh"))
    assert dict(billed) == dict(MeterRead.objects.values_list("site").annotate(Sum("kwh")))

    fields = ("invoice__shipper", "site", "code", "event")
    before = totals(*fields)
    replaced = {mprn: draw.choice(list(indexes)[1:-1]) for mprn, indexes in shown.items()}
    for month, error in (("2026-03", 7), ("2026-04", 0)):
        for mprn, day in replaced.items():
            read(mprn, {day: shown[mprn][day] + error})
        amend(month)
        assert (totals(*fields) == before) == (not error)

    assert totals("invoice__run", "invoice__network", code__in=("GRE", "UGR")) == {}
    assert len(totals("invoice__run", "invoice__network", code="UGR")) > 4
    assert verified() == []
