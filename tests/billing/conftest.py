import pytest

from tests.billing.books import open_books
from tests.shared_markets import shared_market


@shared_market
def two_months_billed():
    open_books()


@pytest.fixture
def books(two_months_billed, freeze):
    """£5,040.00 fell due on 16 December 2025 and £6,486.44 on 19 January. Today is 2 February."""
    freeze("2026-02-02")
