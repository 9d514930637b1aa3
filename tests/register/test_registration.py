from decimal import Decimal

import pytest

from register.rules.euc import derived_soq, euc_for
from register.rules.mprn import passes_check
from register.rules.registration import RegisterChange, load_factor_year, resolve
from tests.paper import changed, day

HOUSE = RegisterChange(day("2024-06-01"), "AAA", "EA1", 4, 12_000, 100, sector="D")


def fixed(*changes):
    return [(str(site.start), site.aq, site.fixed_aq, site.fixed_soq) for site in resolve([HOUSE, *changes])]


def test_blank_cells_keep_the_value_before():
    before, after = resolve([HOUSE, changed("2025-01-01", shipper="BBB")])
    assert after._replace(start=before.start, end=before.end, shipper="AAA") == before


@pytest.mark.parametrize(("on", "refixed"), [("2024-12-01", "2025-04-01"), ("2024-12-02", "2026-04-01")])
def test_a_new_aq_is_charged_from_the_april_after_the_next_first_of_december(on, refixed):
    assert fixed(changed(on, aq=15_000))[1:] == [(on, 15_000, 12_000, 100), (refixed, 15_000, 15_000, None)]


def test_a_given_soq_fixes_the_site_at_once_and_outlasts_an_older_snapshot():
    changes = changed("2024-11-01", aq=15_000), changed("2025-02-01", aq=16_000, soq=130)
    assert fixed(*changes)[2:] == [("2025-02-01", 16_000, 16_000, 130)]


@pytest.mark.parametrize(("on", "year"), [("2024-07-01", 2023), ("2025-03-31", 2023), ("2025-04-01", 2024)])
def test_the_load_factor_is_that_of_the_snapshot(on, year):
    assert load_factor_year(resolve([HOUSE])[0], day(on)) == year


@pytest.mark.parametrize(
    ("aq", "sector", "before", "euc"),
    [
        (73_200, "D", "", "01BND"),
        (73_201, "I", "01BPI", "02BPI"),
        (293_001, "I", "02BNI", "03B"),
        (800_000, "I", "03W02", "04W02"),
        (200_000, "I", "03W02", "02BNI"),
        (60_000_000, "I", "08W01", "09B"),
    ],
)
def test_the_euc_follows_the_band_and_keeps_its_suffix_where_it_can(aq, sector, before, euc):
    assert euc_for(aq, sector, before) == euc


def test_derived_soq():
    assert derived_soq(12_000, Decimal("0.325")) == 101


def test_check_digits():
    assert passes_check("3938424403")
    assert not passes_check("3938424404")
