"""From lines to a draft with totals, and from a draft to numbered invoices."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Count, Max, Sum
from django.utils import timezone

from billing.models import Invoice, Line, Run
from billing.rules.entries import CHARGE_NAMES
from billing.rules.terms import due_date, invoice_number, vat_pence
from billing.services.order import check_issue_order, lock_runs
from common.errors import Refusal
from common.money import pounds
from common.text import show_day, show_month, show_number, show_pounds
from register.models import Network
from register.services.notices import notify
from tariffs.models import VatRate
from tariffs.services import vat_rate

SELLER_FIELDS = ("code", "name", "transporter", "address", "vat_number", "bank_details")
BUYER_FIELDS = ("code", "name", "address", "vat_number", "email")


def summed(run: Run) -> dict[int, list[dict[str, Any]]]:
    """Each invoice's lines, counted and added up by charge code."""
    order = list(CHARGE_NAMES)
    sums = (
        Line.objects.filter(invoice__run=run).values_list("invoice", "code").annotate(Count("pk"), Sum("amount_pence"))
    )
    totals = defaultdict(list)
    for invoice, code, lines, net in sorted(sums, key=lambda row: order.index(row[1])):
        totals[invoice].append({"code": code, "name": CHARGE_NAMES[code], "lines": lines, "net_pence": int(net)})
    return totals


def complete_draft(run: Run, as_of: date) -> None:
    totals, rate = summed(run), vat_rate(VatRate.Supply.TRANSPORTATION, as_of)
    for invoice in run.invoices.all():
        if invoice.pk in totals:
            _total(invoice, totals[invoice.pk], rate)
            invoice.save()
        else:
            invoice.delete()
    run.state = Run.State.DRAFT
    run.save()


@transaction.atomic
def issue(run: Run, as_of: date, user: User | None = None) -> None:
    """Number and date a draft's invoices, and tell their shippers. No line is read, so the transaction is short."""
    lock_runs()
    run.refresh_from_db()
    if run.state != Run.State.DRAFT:
        raise Refusal(f"The {run} is {run.state}. Only a draft can be issued.", code="illegal_step")
    check_issue_order(run)
    # The day of issue is the tax point, so VAT is worked again.
    rate = vat_rate(VatRate.Supply.TRANSPORTATION, as_of)
    last = Invoice.objects.aggregate(last=Max("sequence"))["last"] or 0
    drafts = run.invoices.select_related("shipper", "network").order_by("shipper_id", "network_id")
    for sequence, invoice in enumerate(drafts, start=last + 1):
        _total(invoice, invoice.totals, rate)
        invoice.sequence, invoice.number = sequence, invoice_number(sequence)
        invoice.issued_on, invoice.due_on = as_of, due_date(as_of)
        invoice.seller = {name: getattr(invoice.network, name) for name in SELLER_FIELDS}
        invoice.buyer = {name: getattr(invoice.shipper, name) for name in BUYER_FIELDS}
        invoice.save()
        _tell(invoice, run, as_of)
    run.state, run.issued_on, run.closed_at, run.closed_by = Run.State.ISSUED, as_of, timezone.now(), user
    run.save()


def warnings_for(run: Run) -> list[str]:
    """What a VAT invoice should say, and this run's cannot."""
    found = []
    for network in Network.objects.filter(pk__in=run.invoices.values("network")):
        if lacks := [name for name in ("name", "address", "vat_number", "bank_details") if not getattr(network, name)]:
            found.append(f"Invoices of network {network.code} lack its {', '.join(lacks)}. Load them as networks.")
    return found


def _total(invoice: Invoice, totals: list[dict[str, Any]], rate: Decimal) -> None:
    invoice.totals = [
        {**total, "vat_rate": show_number(rate), "vat_pence": vat_pence(total["net_pence"], rate)} for total in totals
    ]
    invoice.net_pence = sum(total["net_pence"] for total in invoice.totals)
    invoice.vat_pence = sum(total["vat_pence"] for total in invoice.totals)


def _tell(invoice: Invoice, run: Run, as_of: date) -> None:
    gross, due_on = invoice.gross_pence, due_date(as_of)
    document = f"{run.get_type_display()} {'credit note' if gross < 0 else 'invoice'} {invoice.number}"
    notify(
        invoice.shipper_id,
        "invoice-issued",
        key=str(invoice.number),
        subject=f"{document} for {show_month(run.month)}",
        body=(
            f"{document}, from {invoice.network} for {show_month(run.month)}, was issued on {show_day(as_of)}. "
            f"It comes to {show_pounds(gross)} with VAT, and is due on {show_day(due_on)}."
        ),
        as_of=as_of,
        data={"invoice": invoice.number, "gross": str(pounds(gross)), "due_on": due_on.isoformat()},
    )
