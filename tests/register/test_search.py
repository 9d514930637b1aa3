"""A large register is searched through its words and its small indexes. The answers are those of reading it whole."""

from datetime import date

import pytest

from pawl.install import install_published
from register.models import SupplyPoint
from register.models.derived import SiteWord
from register.services.sites import search
from register.services.sites.overview import matching
from settlement.models.quantities import QuantityMonth
from tests import market
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db

NAMES = ["O'Neill's Bakery", "Bakery Row", "Tŷ Gwyn", "St. Mary-le-Bow", "Northumberland Works", "Northumbria", None]
TERMS = ["bakery", "BAK row", "o'neill", "Gwyn", "Tŷ", "mary-le", "Northumberland", "northumberlandx", "ab3", "AB2 2cd"]


@shared_market
def sites():
    for number, name in enumerate(NAMES):
        market.register(f"710000000{number}", 2 + number % 3, name=name, postcode=f"AB{number} 2CD")
    market.change("2025-06-01", "7100000001", name="Foundry", shipper="BBB", kind="nts")
    market.register("7100000002", 4, name="Y Felin")  # A correction: its old name is no longer one of its names.


def found():
    terms = [*TERMS, "foundry", "felin", "2cd", "nowhere", "'", "-"]
    return {term: sorted(SupplyPoint.objects.filter(matching(term, "mprn")).values_list("pk")) for term in terms}


@pytest.mark.parametrize("few", [0, 1, 2_000])
def test_words_find_what_reading_finds(sites, monkeypatch, few):
    whole = found()
    assert [len(whole[term]) for term in ("bakery", "Gwyn", "felin", "2cd", "nowhere")] == [2, 0, 1, 7, 0]
    monkeypatch.setattr(search, "READ_WHOLE", 1)
    monkeypatch.setattr(search, "FEW", few)
    assert found() == whole


@pytest.mark.parametrize("few", [0, 2_000])
def test_the_filters_of_the_list(sites, client_as, monkeypatch, few):
    monkeypatch.setattr(search, "FEW", few)
    operator = client_as("Operator")

    def listed(**query):
        return [
            int(site.pk[-1]) for site in operator.get("/admin/register/supplypoint/", query).context["cl"].result_list
        ]

    assert listed(shipper="BBB") == listed(kind="nts") == [1]
    assert (listed(product_class=2), listed(product_class=4), listed(status="ended")) == ([0, 3, 6], [2, 5], [])
    assert listed(shipper="AAA", product_class=3, kind="ldz") == [4]


def test_init_gives_an_older_database_its_words_and_months(sites, monkeypatch):
    market.meter("2025-12-20", 5, "7100000000")
    monkeypatch.setattr(search, "READ_WHOLE", 1)
    before = found()
    SiteWord.objects.all().delete()
    QuantityMonth.objects.all().delete()
    assert found() != before
    install_published()
    assert found() == before
    assert list(QuantityMonth.objects.values_list("month", flat=True)) == [date(2025, 12, 1)]
