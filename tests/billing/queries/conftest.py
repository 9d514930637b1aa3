import pytest
from django.contrib.auth.models import User
from django.db.models import Q

from ratchets.models import Ratchet
from tariffs.models import Tariff
from tests.billing.queries.cast import BILLED_ON
from tests.market import bill, meter, register
from tests.shared_markets import shared_market


@shared_market
def few_tariffs():
    """Every replay reads all the tariffs, and these tests replay often: keep only those that they use."""
    used = Tariff.objects.filter(network__in=("EE", "SC"), effective_to__gte="2025-04-01")
    used = used.filter(Q(exit_zone=None) | Q(exit_zone__in=("EA1", "SC1")))
    Tariff.objects.exclude(pk__in=used)._raw_delete("default")


@pytest.fixture
def db(few_tariffs, db):
    """Every test here that has a database has only those tariffs."""


@pytest.fixture
def operator(db):
    return User.objects.create_superuser("first")


@pytest.fixture
def approver(db):
    return User.objects.create_superuser("second")


@shared_market
def ratcheted(few_tariffs):
    """100,000 kWh booked, and 150,000 taken on 20 December 2025."""
    register()
    meter("2025-12-20", 150_000)


@shared_market
def ratchet_billed(ratcheted):
    """The same, on January's issued Capacity invoice."""
    bill("2025-12", "2026-01", as_of=BILLED_ON)


@pytest.fixture
def ratchet(ratcheted):
    return Ratchet.objects.get()


@pytest.fixture
def billed(ratchet_billed, ratchet):
    return ratchet
