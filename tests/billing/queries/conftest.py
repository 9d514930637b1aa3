import pytest
from django.contrib.auth.models import User

from ratchets.models import Ratchet
from tests.billing.queries.cast import BILLED_ON
from tests.market import bill, meter, register


@pytest.fixture
def operator(db):
    return User.objects.create_superuser("first")


@pytest.fixture
def approver(db):
    return User.objects.create_superuser("second")


@pytest.fixture
def ratchet(db):
    """100,000 kWh booked, and 150,000 taken on 20 December 2025."""
    register()
    meter("2025-12-20", 150_000)
    return Ratchet.objects.get()


@pytest.fixture
def billed(ratchet):
    """The same, on January's issued Capacity invoice."""
    bill("2025-12", "2026-01", as_of=BILLED_ON)
    return ratchet
