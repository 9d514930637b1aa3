from datetime import date

from billing.services.accounts.withheld import withheld_pence
from billing.services.queries import queries
from tests.billing.queries.cast import BILLED_ON, SHIPPER, TODAY, in_hand, line, raised, stored, taken
from tests.market import bill, meter


def test_an_amount_is_withheld_with_vat_while_undecided_or_disputed(billed, operator):
    sra = line("SRA")
    query = taken(in_hand(sra, operator, amount_pence=10_000), operator, "reject", as_of=date(2026, 2, 11))
    queries.escalate(query, SHIPPER, date(2026, 2, 13), "No.")
    by_day = [withheld_pence(date(2026, 2, day)) for day in (8, 9, 11, 13)]
    assert by_day == [{}, {sra.invoice_id: 12_000}, {}, {sra.invoice_id: 12_000}]


def test_a_ratchet_counts_once_it_is_billed(ratchet):
    raised(ratchet, date(2025, 12, 21), amount_pence=5_000)
    bill("2025-12", "2026-01", as_of=BILLED_ON)
    assert withheld_pence(date(2026, 2, 5)) == {}
    assert withheld_pence(BILLED_ON) == {line("SRA").invoice_id: 6_000}


def test_queries_together_withhold_no_more_than_is_still_billed(billed):
    stored(billed, 10**10)
    stored(line("SRA"), 10**10)
    invoice = line("SRA").invoice
    charged = [total for total in invoice.totals if total["code"] in ("SRA", "ZRA", "ERA")]
    assert withheld_pence(TODAY) == {invoice.pk: sum(total["net_pence"] + total["vat_pence"] for total in charged)}
    meter("2025-12-20", 1)
    bill("2026-02", as_of=date(2026, 3, 9))
    assert withheld_pence(date(2026, 3, 9)) == {}
