from decimal import ROUND_HALF_UP, Decimal, localcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffs.rules.book import Entry, TariffBook, Unpriced
from tariffs.rules.rates import Formula, band_of, whole_pence
from tests.paper import book, day, span


@pytest.mark.parametrize(
    ("aq", "band"), [(73_200, "small"), (73_201, "medium"), (731_999, "medium"), (732_000, "large")]
)
def test_bands(aq, band):
    assert band_of(aq) == band


@pytest.mark.parametrize(
    ("formula", "soq", "rate"),
    [
        (("0.10445",), 1, 1045),
        (("-0.00115",), 1, -12),
        (("1.2345", "-0.5"), 100, 1235),  # 0.12345 exactly, which a float puts on either side of the tie
        (("0.8855", "-0.2155"), 100_000, 741),
        (("0.8855", "-0.2155", "0.08"), 100_000, 800),
    ],
)
def test_a_rate_is_rounded_half_up_to_four_places(formula, soq, rate):
    assert Formula(*map(Decimal, formula)).rate(soq) == rate


@given(st.integers(1, 10**9), st.integers(1, 40_000), st.integers(1_000, 5_000))
def test_the_quick_power_agrees_with_fifty_digits(soq, pence, exponent):
    formula = Formula(Decimal(pence).scaleb(-4), Decimal(-exponent).scaleb(-4))
    with localcontext(prec=50):
        assert formula.rate(soq) == (pence * Decimal(soq) ** formula.exponent).to_integral_value(ROUND_HALF_UP)


@pytest.mark.parametrize(("scaled", "pence"), [(4_999, 0), (5_000, 1), (-4_999, 0), (-5_000, -1), (25_000, 3)])
def test_a_credit_rounds_as_its_charge_would(scaled, pence):
    assert whole_pence(scaled) == pence


def test_an_expired_tariff_does_not_run_on():
    assert book().tariff(day("2027-03-31"), "EA1", 20_000_000).rate("ZCA", 100_000) > 0
    with pytest.raises(Unpriced, match="no ZCA tariff for 1 Apr 2027"):
        book().tariff(day("2027-04-01"), "EA1", 20_000_000).rate("ZCA", 100_000)


def test_of_overlapping_rows_the_later_and_then_the_narrower_prevails():
    year, winter = span("2025-04-01", "2026-03-31"), span("2025-10-01", "2025-12-31")
    rows = [(winter, "3", ""), (year, "2", "EA1"), (year, "1", "")]
    overlapping = TariffBook(
        [Entry(period, "EE", "ECN", Formula(Decimal(pence)), zone) for period, pence, zone in rows],
        {"EA1": "EE", "EA2": "EE"},
    )
    asked = [("2025-05-01", "EA1"), ("2025-05-01", "EA2"), ("2025-10-01", "EA1"), ("2026-01-01", "EA1")]
    assert [overlapping.tariff(day(on), zone, 1).formula("ECN").pence for on, zone in asked] == [2, 1, 3, 2]
