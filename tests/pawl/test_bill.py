import pytest
from django.core.management import CommandError

from billing.models import Run
from tests.market import LATER, MPRN, command, register


def test_billing_an_empty_register_does_not_fix_the_first_month(db):
    assert "No supply point is registered" in command("bill", "2026-01", "--as-of", LATER)[1]
    assert not Run.objects.exists()
    register()
    assert "2025-10 capacity: issued, 1 invoice, £4,340.00 net." in command("bill", "2025-10", "--as-of", LATER)[0]


def test_a_month_without_a_tariff_is_refused_even_with_an_empty_register(db):
    with pytest.raises(CommandError, match="no tariff for January 2021"):
        command("bill", "2021-01", "--as-of", LATER)


def test_a_site_that_is_held_for_two_months_is_counted_once(db):
    register(product_class=4, aq=12_000, soq=None, shq=None)
    assert f"2025-11 amendment: 1 site held ({MPRN})." in command("bill", "2025-10", "2025-11", "--as-of", LATER)[1]
