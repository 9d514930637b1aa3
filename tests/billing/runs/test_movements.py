from decimal import Decimal

from billing.rules.runs.movements import Comparison


def compared(before, after, days=(31, 31)):
    return Comparison(before, after, *days, percent=10, least_pence=100_000)


def test_a_longer_month_is_no_movement_in_a_daily_charge():
    before = {("AAA", "ZCA"): 2_800_000, ("AAA", "SRA"): 2_800_000}
    comparison = compared(before, dict.fromkeys(before, 3_100_000), (28, 31))
    assert [(one.code, one.change_pence, one.fraction) for one in comparison.large()] == [
        ("SRA", 300_000, Decimal("0.107"))
    ]


def test_a_large_movement_reaches_both_limits():
    before = {("A", "ZCA"): 1_000_000, ("B", "ZCA"): 1_000_001, ("C", "ZCA"): 1, ("D", "ZCA"): 200_000}
    after = {("A", "ZCA"): 1_100_000, ("B", "ZCA"): 1_100_001, ("C", "ZCA"): 100_000, ("E", "ZCA"): 300_000}
    assert [(one.shipper, one.fraction) for one in compared(before, after).large()] == [
        ("E", None),
        ("D", -1),
        ("A", Decimal("0.1")),
    ]


def test_movements_that_cancel_out_are_still_picked_out():
    comparison = compared({("AAA", "ZCA"): 500_000}, {("BBB", "ZCA"): 500_000})
    assert (comparison.total().change_pence, comparison.by_code()[0].is_large) == (0, False)
    assert [one.shipper for one in comparison.large()] == ["AAA", "BBB"]
