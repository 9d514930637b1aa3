"""A load of any kind can be undone, whether it adds, corrects or voids, and so can the undo."""

import pytest

from common.models import Load
from common.services import loading
from common.services.loading import KINDS
from common.services.undoing.reversals import REVERSALS, CannotUndo
from register.rules.service_terms import ServiceTerms
from settlement.rules.safeguards import GROUPS
from tests import market
from tests.common.resources.test_every_kind import FILES
from tests.common.undoing.books import books, there_and_back, undo
from tests.market import SITE
from tests.shared_markets import shared_market

TARIFF = {"effective_from": "2025-12-01", "effective_to": "2026-03-31", "network": "EE", "code": "ZCA", "pence": "0.5"}
BAND = {"aq_up_to": None, "inner_percent": 150, "outer_dm_percent": 300, "outer_ndm_percent": 700}
STANDARD = {"target_percent": 50, "must_read_months": 7, "check_read_months": 13, "check_warning_days": 9}
ROWS = FILES | {
    "supply-points": [SITE | {"mprn": "7100000019"}],
    "networks": [{"code": "EE", "bank_details": "00-00-00 1"}],
    "class-terms": [{"class": 2, "notice_days": 9}],
    "service-terms": [{"term": ServiceTerms._fields[0], "value": 77}],
    "tariffs": [TARIFF],
    "vat-rates": [{"effective_from": "2026-01-01", "supply": "transportation", "rate": "10%"}],
    "tolerances": [{"effective_from": "2026-01-01", **BAND}],
    "read-standards": [{"read_group": next(iter(GROUPS)), **STANDARD}],
    "meters": [FILES["meters"][0] | {"effective_from": "2026-06-01", "serial": "008"}],
}
CORRECTIONS = {
    "shippers": {"name": "Another"},
    "networks": {"bank_details": "00-00-00 2"},
    "class-terms": {"notice_days": 10},
    "service-terms": {"value": 78},
    "load-factors": {"load_factor": "0.4"},
    "supply-points": {"soq": 90_000},
    "tariffs": {"pence": "0.6"},
    "vat-rates": {"rate": "11%"},
    "ldz-days": {"cv": "40", "cwv": "2"},
    "measurement-errors": {"kwh": 7},
    "meters": {"multiplier": 10},
    "nominations": {"kwh": 1},
    "prices": {"sap": "3"},
    "profiles": {"alp": "2"},
    "demand-models": {"snd": 50},
    "uig-weights": {"weight": "2"},
    "quantities": {"estimated": False},
    "read-standards": {"target_percent": 51},
    "reads": {"index": 6_000},
    "tolerances": {"inner_percent": 160},
    "capacity-revisions": {"soq": 130_000},
    "rule-sets": {"incentive": "20%"},
    "payments": {"amount": "10.00"},
}


@shared_market
def billed():
    market.register()
    market.meter("2026-01-10", 140_000)
    market.load("meters", FILES["meters"])
    market.load("ldz-days", [{"ldz": "EA", "gas_day": "2025-11-30", "cv": "39"}])
    market.bill("2025-04")


def test_every_kind_says_what_follows_its_undo():
    assert {kind.model for kind in KINDS.values()} == set(REVERSALS)


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_a_load_is_undone_and_so_is_its_undo(billed, name):
    kind, rows = KINDS[name], ROWS[name]
    there_and_back(lambda: market.load(name, rows))
    loaded = market.load(name, rows).load
    there_and_back(lambda: market.load(name, [rows[0] | CORRECTIONS[name], *rows[1:]]))
    if kind.voided:
        fact = kind.model.objects.filter(load__gte=loaded.pk).order_by("pk").first()
        there_and_back(lambda: loading.void(fact, reason="A slip"))


def test_nothing_that_comes_with_pawl_is_undone(db):
    before = books()
    assert Load.objects.count() >= 7
    for load in Load.objects.all():
        with pytest.raises(CannotUndo, match="reference data that comes with Pawl"):
            undo(load)
    assert books() == before
