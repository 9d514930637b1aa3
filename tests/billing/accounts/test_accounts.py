"""Ageing, statements and the journal, through their reports."""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError

from billing.rules.accounts.debts import Debt
from tests.billing.books import credit_the_ratchet, invoice, pay, query_the_ratchet
from tests.market import bill, load, register, report


@pytest.mark.parametrize(
    ("days_late", "band"),
    [
        (0, "not_due"),
        (1, "overdue_1_30"),
        (30, "overdue_1_30"),
        (31, "overdue_31_60"),
        (60, "overdue_31_60"),
        (61, "overdue_61_90"),
        (90, "overdue_61_90"),
        (91, "overdue_over_90"),
    ],
)
def test_a_debt_ages_from_its_due_date(days_late, band):
    assert Debt(1_000, 300, 200, days_late).aged() == {band: 500, "withheld": 200, "credit": 0}


@pytest.mark.parametrize(
    ("gross", "paid", "queried", "days_late", "status", "withheld"),
    [
        (100, 0, 0, 0, "due", 0),
        (100, 60, 30, 1, "overdue", 30),
        (100, 90, 30, 1, "withheld", 10),
        (100, 100, 30, 1, "paid", 0),
        (100, 101, 30, 1, "overpaid", 0),
        (0, 0, 0, 1, "paid", 0),
        (-100, -40, 0, 1, "refund due", 0),
        (-100, -100, 0, 1, "refunded", 0),
        (-100, -101, 0, 1, "overdue", 0),
    ],
)
def test_every_penny_of_a_balance_is_in_one_band(gross, paid, queried, days_late, status, withheld):
    debt = Debt(gross, paid, queried, days_late)
    assert (debt.status, debt.withheld_pence, sum(debt.aged().values())) == (status, withheld, gross - paid)


def aged(as_of):
    (row,) = report("aged-debt", "--as-of", as_of)
    return {name: value for name, value in list(row.items())[3:] if value != "0.00"}


def test_aged_debt_is_as_it_stood_on_the_day_with_what_is_withheld_apart(books):
    pay(1, "5000", "2025-12-20")
    query_the_ratchet(date(2026, 1, 15))
    assert aged("2025-12-16") == {"not_due": "5040.00", "total": "5040.00"}
    assert aged("2026-01-14") == {"not_due": "6486.44", "overdue_1_30": "40.00", "total": "6526.44"}
    assert aged("2026-01-20") == {
        "overdue_1_30": "5916.94",
        "overdue_31_60": "40.00",
        "withheld": "569.50",
        "total": "6526.44",
    }
    credit_the_ratchet()
    assert aged("2026-01-27") == {
        "overdue_1_30": "6486.44",
        "overdue_31_60": "40.00",
        "credit": "-1278.44",
        "total": "5248.00",
    }
    assert report("aged-debt", "--as-of", "2025-12-03") == []


def test_a_statement_runs_a_balance_for_each_shipper(books):
    register("7100000109", shipper="BBB", effective_from="2026-01-01")
    pay(1, "5000", "2025-12-20")
    pay(2, "6486.44", "2026-01-19", "BACS 2")
    bill("2026-01", as_of=date(2026, 2, 5), only="capacity")

    def entries(*options):
        names = ("shipper", "date", "entry", "amount", "balance", "status")
        return [" ".join(row[name] for name in names).strip() for row in report("statement", *options)]

    assert entries("--month", "2026-01") == [
        "AAA 2026-01-01 brought forward 40.00 40.00",
        "AAA 2026-01-07 invoice 6486.44 6526.44 paid",
        "AAA 2026-01-19 payment -6486.44 40.00",
    ]
    assert entries("--as-of", "2026-02-05")[-2:] == [
        "AAA 2026-02-05 invoice 5638.78 5678.78 due",
        "BBB 2026-02-05 invoice 5208.00 5208.00 due",
    ]
    assert len(entries("--as-of", "2026-02-05", "--shipper", "BBB")) == 1


def test_each_journal_entry_balances_and_debtors_agree_with_aged_debt(books, settings):
    settings.PAWL_ACCOUNTS = ["Debtors=D1", "sra = R7"]
    credit_the_ratchet()
    pay(1, "5000", "2025-12-20")
    pay(3, "-1000", "2026-01-30", "REFUND")
    load("shippers", [{"code": "AAA", "name": "Renamed"}])
    rows = report("journal")
    entries, accounts = Counter(), Counter()
    for row in rows:
        debit, credit = Decimal(row["debit"]), Decimal(row["credit"])
        assert min(debit, credit) == 0 < max(debit, credit)
        entries[row["invoice"], row["reference"]] += debit - credit
        accounts[row["account"]] += debit - credit
    assert list(entries.values()) == [0] * 5
    assert {account: str(balance) for account, balance in accounts.items()} == {
        "D1": aged("2026-02-02")["total"],
        "4000": "-8540.00",
        "R7": "0.00",
        "2200": "-1708.00",
        "1200": "4000.00",
    }
    assert rows[0]["description"] == f"Debtors: {invoice(1).buyer['name']}" == "Debtors: Shipper AAA"
    assert {row["date"] for row in report("journal", "--month", "2025-12")} == {"2025-12-04", "2025-12-20"}

    settings.PAWL_ACCOUNTS = ["debitors=1"]
    with pytest.raises(CommandError, match="PAWL_ACCOUNTS holds 'debitors=1'"):
        report("journal")
