"""From lines to a draft with totals, and from a draft to numbered invoices."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Case, Count, Max, Min, QuerySet, Sum, Value, When
from django.db.models.functions import Coalesce
from django.utils import timezone

from billing.models import Invoice, Line, Run
from billing.models.queries import Query
from billing.rules.accounts.terms import ENERGY, ENERGY_CODES, due_date, invoice_number, supply_of, vat_pence
from billing.rules.queries.postings import ADJUSTMENT
from billing.rules.runs.entries import CHARGE_NAMES
from billing.services.reconciliation import measurement_errors
from billing.services.runs import approval, held_changes, missing_actuals
from billing.services.runs.preconditions import check_issue_order, lock_runs
from billing.services.verification import blocks, chain
from common import db
from common.errors import Refusal
from common.money import pounds
from common.periods import DAY
from common.text import show_day, show_month, show_number, show_pounds
from register.models import Network
from register.services.notices import notify
from tariffs.services import vat_rate

SELLER_FIELDS = ("code", "name", "transporter", "address", "vat_number", "bank_details")
BUYER_FIELDS = ("code", "name", "address", "vat_number", "email")


def _lines(run: Run) -> QuerySet[Line]:
    """By the invoices' ids rather than a join, which the database would plan as a scan of every month's lines."""
    return Line.objects.filter(db.among("invoice", run.invoices.values_list("pk", flat=True)))


def summed(run: Run) -> dict[int, list[dict[str, Any]]]:
    """Each invoice's lines, counted and added up by charge code. Credits on energy are apart, as it has its own VAT."""
    order = list(CHARGE_NAMES)
    supply = Case(default=Value(""))
    if run.type == Run.Type.AMENDMENT:
        supply = Case(When(code=ADJUSTMENT, original__code__in=ENERGY_CODES, then=Value(ENERGY)), default=Value(""))
    lines = _lines(run).annotate(supply=supply).values_list("invoice", "code", "supply")
    sums = lines.annotate(Count("pk"), Sum("amount_pence"), Min("start"), Max("end"))
    totals = defaultdict(list)
    for invoice, code, own_supply, count, net, start, end in sorted(
        sums, key=lambda row: (order.index(row[1]), row[2])
    ):
        days = {"from": start.isoformat(), "to": (end - DAY).isoformat()}
        total = {"code": code, "name": CHARGE_NAMES[code], **days, "lines": count, "net_pence": int(net)}
        if own_supply:
            total |= {"name": f"{CHARGE_NAMES[code]} on {own_supply}", "supply": own_supply}
        totals[invoice].append(total)
    return totals


def complete_draft(run: Run, as_of: date) -> None:
    totals, rates = summed(run), _vat_rates(as_of)
    db.analyse(Line, sum(total["lines"] for own in totals.values() for total in own))
    amended, queried = (_amended(run), _queried(run)) if run.type == Run.Type.AMENDMENT else ({}, {})
    for invoice in run.invoices.all():
        if invoice.pk in totals:
            _total(invoice, totals[invoice.pk], rates)
            invoice.amends, invoice.query_references = amended.get(invoice.pk, []), queried.get(invoice.pk, [])
            invoice.save()
        else:
            invoice.delete()
    if run.type == Run.Type.AMENDMENT:  # Its lines come from several places. Other runs' shards hash their own.
        blocks.hash_stored(list(totals))
    run.state = Run.State.DRAFT
    run.save()


def parties(invoice: Invoice) -> tuple[dict[str, str], dict[str, str]]:
    """The seller and the buyer: as they were at issue or, for a draft, as they are now."""
    if invoice.seller:
        return invoice.seller, invoice.buyer
    seller = {name: getattr(invoice.network, name) for name in SELLER_FIELDS}
    return seller, {name: getattr(invoice.shipper, name) for name in BUYER_FIELDS}


@transaction.atomic
def issue(run: Run, as_of: date, user: User | None = None) -> None:
    """Number and date a draft's invoices, and tell their shippers. No line is read, so the transaction is short."""
    lock_runs()
    run.refresh_from_db()
    if run.state != Run.State.DRAFT:
        raise Refusal(f"The {run} is {run.state}. Only a draft can be issued.", code="illegal_step")
    check_issue_order(run)
    approval.check_issue(run, as_of, user)
    # The day of issue is the tax point, so VAT is worked again.
    rates = _vat_rates(as_of)
    last = Invoice.objects.aggregate(last=Max("sequence"))["last"] or 0
    drafts = run.invoices.select_related("shipper", "network").order_by("shipper_id", "network_id")
    for sequence, invoice in enumerate(drafts, start=last + 1):
        _total(invoice, invoice.totals, rates)
        invoice.sequence, invoice.number = sequence, invoice_number(sequence)
        invoice.issued_on, invoice.due_on = as_of, due_date(as_of)
        invoice.seller, invoice.buyer = parties(invoice)
        invoice.save()
        _tell(invoice, run, as_of)
    chain.seal_invoices(run)
    run.state, run.issued_on, run.closed_at, run.closed_by = Run.State.ISSUED, as_of, timezone.now(), user
    run.save()


def warnings_for(run: Run) -> list[str]:
    """What a VAT invoice should say, and this run's cannot; and the held changes and errors that it leaves out."""
    found = held_changes.warnings_for(run)
    for network in Network.objects.filter(pk__in=run.invoices.values("network")):
        if lacks := [name for name in ("name", "address", "vat_number", "bank_details") if not getattr(network, name)]:
            found.append(f"Invoices of network {network.code} lack its {', '.join(lacks)}. Load them as networks.")
    found += missing_actuals.warnings_for(run)
    return found + (measurement_errors.left_out(run.month) if run.type == Run.Type.AMENDMENT else [])


def _amended(run: Run) -> dict[int, list[dict[str, Any]]]:
    """What each draft puts right. A charge that was never billed, such as a held site's, has a run but no invoice."""
    names = {one.pk: str(one) for one in Run.objects.issued()}
    lines = _lines(run).exclude(original=None, due_in=None)
    sums = lines.values_list(
        "invoice",
        Coalesce("original__invoice__run", "due_in"),
        "original__invoice__number",
        "original__invoice__issued_on",
    ).annotate(Sum("amount_pence"))
    found = defaultdict(list)
    for invoice, due_in, number, issued_on, net in sorted(sums, key=lambda row: (row[1], row[2] is None, row[2])):
        day = issued_on and issued_on.isoformat()
        found[invoice].append({"invoice": number, "issued_on": day, "run": names[due_in], "net_pence": int(net)})
    return found


def _queried(run: Run) -> dict[int, list[str]]:
    """Each shipper's own. After a change of shipper, one's query can amend the other's line."""
    found: dict[int, set[str]] = defaultdict(set)
    raised_by = dict(Query.objects.values_list("reference", "shipper"))
    lines = _lines(run).exclude(reference="")
    for invoice, shipper, references in lines.values_list("invoice", "invoice__shipper", "reference").distinct():
        named = map(str.strip, references.split(","))
        found[invoice].update(one for one in named if raised_by.get(one, shipper) == shipper)
    return {invoice: sorted(references) for invoice, references in found.items()}


def _vat_rates(day: date) -> Callable[[str], Decimal]:
    return cache(lambda supply: vat_rate(supply, day))


def _total(invoice: Invoice, totals: list[dict[str, Any]], rates: Callable[[str], Decimal]) -> None:
    invoice.totals = []
    for total in totals:
        rate = rates(total.get("supply") or supply_of(total["code"]))
        invoice.totals.append(
            {**total, "vat_rate": show_number(rate), "vat_pence": vat_pence(total["net_pence"], rate)}
        )
    invoice.net_pence = sum(total["net_pence"] for total in invoice.totals)
    invoice.vat_pence = sum(total["vat_pence"] for total in invoice.totals)


def _tell(invoice: Invoice, run: Run, as_of: date) -> None:
    gross, due_on = invoice.gross_pence, due_date(as_of)
    document = f"{run.get_type_display()} {invoice.noun} {invoice.number}"
    owed = f"It comes to {show_pounds(gross)} with VAT, and is due"
    if gross < 0:
        owed = f"It credits you {show_pounds(-gross)} with VAT, due to you"
    notify(
        invoice.shipper_id,
        "invoice-issued",
        key=str(invoice.number),
        subject=f"{document} for {show_month(run.month)}",
        body=(
            f"{document}, from {invoice.network} for {show_month(run.month)}, was issued on {show_day(as_of)}. "
            f"{owed} on {show_day(due_on)}."
        ),
        as_of=as_of,
        data={"invoice": invoice.number, "gross": str(pounds(gross)), "due_on": due_on.isoformat()},
    )
