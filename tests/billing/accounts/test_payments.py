import pytest

from billing.models import Invoice, Payment
from common.errors import FileRefused, Refusal
from common.services.loading import void
from tests.billing.books import credit_the_ratchet, pay
from tests.market import command, load


def paid():
    return list(Invoice.objects.issued().with_paid().order_by("sequence").values_list("paid_pence", flat=True))


def test_one_transfer_pays_several_invoices_less_a_credit_note(books):
    credit_the_ratchet()
    text = """
        Bank reference,Invoice number,Date,Amount
        bacs 1,pawl-000001,02/02/2026,"£5,040.00"
        BACS 1,PAWL-000002,02/02/2026,3000.5
        BACS 1,PAWL-000003,02/02/2026,(1278.44)
        BACS 2,PAWL-000002,03/02/2026,0.07
    """
    first, again = load("payments", text.rstrip()), load("payments", text.rstrip())
    assert (first.load.added, first.warnings, again.load.unchanged) == (4, [], 4)
    assert paid() == [504_000, 300_057, -127_844]
    assert load("payments", command("report", "payments", "--as-of", "2026-03-01")[0]).load.unchanged == 4


def test_a_file_with_faults_lists_each_and_loads_nothing(books):
    credit_the_ratchet()
    with pytest.raises(FileRefused) as refused:
        load(
            "payments",
            """
            reference,invoice,paid_on,amount
            A,PAWL-000009,2026-02-02,1
            B,PAWL-000002,2026-01-06,1
            C,PAWL-000002,2026-02-02,0.00
            D,PAWL-000002,2026-02-02,0.0051
            E,PAWL-000003,2026-02-02,1278.44
            F,PAWL-000001,2026-02-02,-5
            G,PAWL-000002,2026-02-02,100
            """,
        )
    assert [(fault.row, fault.column, fault.cause) for fault in refused.value.faults] == [
        (2, "invoice", "No invoice has been issued with this number."),
        (3, "paid_on", "PAWL-000002 was not issued until 7 Jan 2026."),
        (4, "amount", "A payment cannot be of nothing."),
        (5, "amount", "holds part of a penny; give pounds and pence, such as 1250.50"),
        (
            6,
            "amount",
            "PAWL-000003 is a credit note, so the shipper does not pay it. Give its refund as a negative amount.",
        ),
        (7, "amount", "Refunds on PAWL-000001 would come to £5.00 more than was paid."),
    ]
    assert not Payment.objects.exists()


def test_an_overpayment_is_kept_and_flagged_and_can_be_refunded(books):
    pay(1, "5000")
    assert pay(1, "50", reference="BACS 2").warnings == [
        "PAWL-000001 is overpaid by £10.00: it comes to £5,040.00, and its payments to £5,050.00."
    ]
    assert pay(1, "-10", reference="REFUND").warnings == []
    assert paid() == [504_000, 0]


def test_a_reused_reference_and_a_far_off_date_are_flagged(books):
    pay(1, "1000")
    assert pay(1, "1000", "2062-02-03").warnings == [
        "PAWL-000001 was paid on 3 Feb 2062, over a year late. Check the date.",
        "BACS 1 had paid £1,000.00 of PAWL-000001 on 2 Feb 2026, and this replaces that. "
        "A second payment needs a reference of its own.",
    ]


def test_a_payment_is_voided_with_a_reason_but_not_from_under_its_refund(books):
    pay(1, "100")
    pay(1, "-40", reference="REFUND")
    payment, refund = Payment.objects.order_by("pk")
    with pytest.raises(Refusal, match="Void that first"):
        void(payment, reason="Wrong invoice")
    assert paid() == [6_000, 0]
    void(refund, reason="Wrong invoice")
    void(payment, reason="Wrong invoice")
    assert paid() == [0, 0]
    assert Payment.history.first().history_change_reason == "Wrong invoice"
