import pytest

from billing.models import Line
from billing.services.runs.revisits import open_holds
from tests.market import MPRN, bill, change, load, meter, register, report, revise

OTHER = "7100000109"


def lines(*arguments):
    rows = report("charges", *arguments)
    return [tuple(row[name] for name in ("shipper", "code", "from", "to", "kwh", "rate", "amount")) for row in rows]


@pytest.mark.parametrize("product_class", [1, 2, 3, 4])
def test_each_class_pays_for_its_soq(db, product_class):
    register(product_class=product_class)
    bill("2025-11")
    assert [(code, rate, amount) for _, code, _, _, _, rate, amount in lines()] == [
        ("ZCA", "0.1009", "3027.00"),
        ("CCA", "0.0084", "252.00"),
        ("ECN", "0.0307", "921.00"),
    ]


def test_a_line_is_a_stretch_with_one_shipper_soq_and_rate(db):
    register()
    change("2025-11-06", name="Renamed", aq=21_000_000)
    change("2025-11-11", shipper="BBB")
    revise("2025-11-21", 150_000)
    bill("2025-11")
    assert lines("--code", "ZCA") == [
        ("AAA", "ZCA", "2025-11-01", "2025-11-10", "100000", "0.1009", "1009.00"),
        ("BBB", "ZCA", "2025-11-11", "2025-11-20", "100000", "0.1009", "1009.00"),
        ("BBB", "ZCA", "2025-11-21", "2025-11-30", "150000", "0.0925", "1387.50"),
    ]


def test_a_tariff_that_changes_in_the_month_splits_only_its_own_code(db):
    register()
    load("tariffs", "effective_from,effective_to,network,exit_zone,code,pence\n2025-11-16,2026-03-31,EE,EA1,ECN,0.04\n")
    bill("2025-11")
    assert [(code, first, amount) for _, code, first, *_, amount in lines()] == [
        ("ZCA", "2025-11-01", "3027.00"),
        ("CCA", "2025-11-01", "252.00"),
        ("ECN", "2025-11-01", "460.50"),
        ("ECN", "2025-11-16", "600.00"),
    ]


@pytest.mark.parametrize(
    ("cells", "read_monthly"),
    [({"product_class": 3}, True), ({}, False), ({"monthly_read": "yes"}, True), ({"aq": 293_001}, True)],
)
def test_the_fixed_charge_of_the_medium_band_depends_on_how_often_it_is_read(db, cells, read_monthly):
    register(**{"product_class": 4, "aq": 200_000, "soq": 1_500, **cells})
    rows = """
        effective_from,effective_to,network,code,band,monthly_read,pence
        2025-04-01,2026-03-31,EE,CFI,medium,yes,40
        2025-04-01,2026-03-31,EE,CFI,medium,no,30
        """
    load("tariffs", rows.rstrip(" "))
    bill("2025-11")
    assert [line[4:] for line in lines("--code", "CFI")] == [
        ("", "40.0000", "12.00") if read_monthly else ("", "30.0000", "9.00")
    ]


def test_a_negative_rate_is_a_credit(db):
    register(product_class=4, aq=12_000, soq=100, sector="D")
    bill("2025-11")
    assert lines("--code", "LRD") == [("AAA", "LRD", "2025-11-01", "2025-11-30", "100", "-0.0011", "-0.03")]


@pytest.mark.parametrize(
    "cells",
    [
        *({"kind": kind} for kind in ("nts", "lpg", "interconnector")),
        *({"status": status} for status in ("shipperless", "ended")),
        {"seasonal_from": "2025-04-01", "seasonal_to": "2025-10-31"},
        {"effective_from": "2025-12-01"},
    ],
)
def test_sites_that_pay_nothing(db, cells):
    register(**cells)
    register(OTHER, kind="unique")
    bill("2025-11")
    assert {row["mprn"] for row in report("charges")} == {OTHER}


@pytest.mark.slow
def test_a_blank_soq_is_derived_or_the_site_is_held_until_it_can_be(db):
    register(product_class=4, aq=12_000, soq=None, shq=None, sector="D")
    bill("2025-11")
    assert [(hold.site_id, hold.cause) for hold in open_holds().filter(due_in__type="capacity")] == [
        (MPRN, "No SOQ was given, and EUC 01BND has no load factor in EA for gas year 2024.")
    ]

    load("load-factors", "gas_year,ldz,euc,load_factor\n2024,EA,01BND,32.5%\n")
    bill("2025-12")
    caught_up = report("charges", "--type", "amendment", "--code", "ZCA")
    assert [(row["from"], row["kwh"]) for row in caught_up] == [("2025-11-01", "101")]
    assert not open_holds().filter(due_in__type="capacity").exists()


def test_a_ratchet_goes_out_with_the_next_months_capacity(db):
    register()
    meter("2025-12-20", 150_000)
    bill("2025-12", "2026-01")
    assert [(row["billing_month"], row["amount"]) for row in report("charges", "--code", "SRA")] == [
        ("2026-01", "3482.20")
    ]
    assert [row["kwh"] for row in report("charges", "--code", "ZCA")] == ["100000", "150000"]


def test_a_line_explains_itself_from_what_was_stored_when_it_was_billed(db):
    register()
    bill("2025-11")
    load("tariffs", "effective_from,effective_to,network,code,band,pence\n2025-04-01,2026-03-31,EE,ZCA,large,9\n")
    working = Line.objects.get(code="ZCA").explanation()
    assert working["rates"][0]["formula"] == "1.2061 × SOQ^-0.2155, at least 0.023"
    assert working["steps"] == ["100,000 × 0.1009p × 30 days = 302,700p", "Rounded half up to the penny: £3,027.00"]
