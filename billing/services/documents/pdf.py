"""An invoice or credit note as a PDF, from nothing but what was stored when it was issued."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from reportlab.platypus import Flowable, KeepTogether, Spacer

from billing.models import Invoice
from billing.services.documents.typesetting import BOLD, HEADING, LABEL, NAME, TITLE, side_by_side, table, text, typeset
from billing.services.runs.issuing import parties
from common.periods import Period
from common.text import count_of, show_day, show_month, show_percent, show_period, show_pounds


def invoice_pdf(invoice: Invoice) -> bytes:
    seller, buyer = parties(invoice)
    kind = "Credit note" if invoice.gross_pence < 0 else "VAT invoice"
    title = f"{kind} {invoice.number}" if invoice.number else f"Draft {invoice.noun}"
    run = invoice.run
    story = [
        text(title, TITLE),
        text(f"Gas transportation · {run.get_type_display()} · {show_month(run.month)}", NAME),
        *([] if invoice.number else [text("This is a draft. It is not a VAT invoice, and nothing is payable on it.")]),
        Spacer(0, 16),
        side_by_side([_party("From", "Network", seller), _party("To", "Shipper", buyer)]),
        Spacer(0, 14),
        _key_facts(invoice),
        *_charges(invoice),
        KeepTogether(list(_vat(invoice))),
        *_amendments(invoice),
        KeepTogether(list(_payment(invoice, seller))),
    ]
    return typeset(story, title=title, author=_name(seller), stamp="" if invoice.number else "DRAFT")


def _name(party: dict[str, str]) -> str:
    return party["name"] or party["code"]


def _party(label: str, role: str, party: dict[str, str]) -> list[Flowable]:
    owner = party.get("transporter", "")
    details = [
        owner if owner != _name(party) else "",
        party["address"] or "Address not given",
        f"VAT number: {party['vat_number'] or 'not given'}",
        f"{role} code: {party['code']}",
    ]
    return [text(label, LABEL), text(_name(party), NAME), *(text(detail) for detail in details if detail)]


def _key_facts(invoice: Invoice) -> Flowable:
    facts = {
        "Number": invoice.number or "Not yet issued",
        "Date and tax point": show_day(invoice.issued_on) if invoice.issued_on else "Set at issue",
        "Billing period": show_period(invoice.run.period).replace(" to ", " to\n"),
        "Due date": show_day(invoice.due_on) if invoice.due_on else "Set at issue",
        "Total credit" if invoice.gross_pence < 0 else "Total to pay": show_pounds(abs(invoice.gross_pence)),
    }
    return side_by_side([[text(label, LABEL), text(value, BOLD)] for label, value in facts.items()], tinted=True)


def _charges(invoice: Invoice) -> Iterator[Flowable]:
    rows = [
        (
            total["code"],
            total["name"],
            show_period(Period.inclusive(date.fromisoformat(total["from"]), date.fromisoformat(total["to"]))),
            f"{total['lines']:,}",
            show_pounds(total["net_pence"]),
            show_percent(Decimal(total["vat_rate"])),
            show_pounds(total["vat_pence"]),
        )
        for total in invoice.totals
    ]
    lines = sum(total["lines"] for total in invoice.totals)
    rows.append(("", "Total", "", f"{lines:,}", show_pounds(invoice.net_pence), "", show_pounds(invoice.vat_pence)))
    yield text("Charges", HEADING)
    headings = ("Code", "Description", "Gas days", "Lines", "Net", "VAT rate", "VAT")
    yield table(headings, rows, (6, 25, 28, 9, 16, 9, 15), figures=4, totalled=True)
    yield Spacer(0, 4)
    yield text(
        f"Quantities and rates are in the supporting information: {count_of(lines, 'line')}, as CSV or XLSX. "
        "VAT is worked on each code's total.",
        LABEL,
    )


def _vat(invoice: Invoice) -> Iterator[Flowable]:
    by_rate = defaultdict(list)
    for total in invoice.totals:
        by_rate[Decimal(total["vat_rate"])].append(total)
    sums = [
        (show_percent(rate), sum(total["net_pence"] for total in totals), sum(total["vat_pence"] for total in totals))
        for rate, totals in sorted(by_rate.items(), reverse=True)
    ]
    sums.append(("Total", invoice.net_pence, invoice.vat_pence))
    rows = [(label, *map(show_pounds, (net, vat, net + vat))) for label, net, vat in sums]
    yield text("VAT summary", HEADING)
    yield table(("VAT rate", "Net", "VAT", "Gross"), rows, (2, 1, 1, 1), figures=3, totalled=True)


def _amendments(invoice: Invoice) -> Iterator[Flowable]:
    if invoice.amends:
        rows = [
            (
                one["invoice"] or "Not billed before",
                show_day(date.fromisoformat(one["issued_on"])) if one["issued_on"] else "",
                one["run"],
                show_pounds(one["net_pence"]),
            )
            for one in invoice.amends
        ]
        yield text(f"What this {invoice.noun} amends", HEADING)
        yield table(("Invoice", "Dated", "From", "Net change"), rows, (1, 1, 2, 1), figures=1)
    if invoice.query_references:
        yield text("Queries behind it", HEADING)
        yield text(", ".join(invoice.query_references))


def _payment(invoice: Invoice, seller: dict[str, str]) -> Iterator[Flowable]:
    if not invoice.due_on:
        return
    amount, due = show_pounds(abs(invoice.gross_pence)), show_day(invoice.due_on)
    yield text("Payment", HEADING)
    if invoice.gross_pence < 0:
        yield text(f"Do not pay. {_name(seller)} owes you {amount}, due on {due}, under reference {invoice.number}.")
    elif not invoice.gross_pence:
        yield text("The charges and credits cancel out, so there is nothing to pay.")
    else:
        yield text(f"Please pay {amount} by {due}.", BOLD)
        yield Spacer(0, 4)
        account = seller["bank_details"] or f"Ask {_name(seller)} for its bank details."
        yield side_by_side(
            [[text("Pay to", LABEL), text(account)], [text("Payment reference", LABEL), text(str(invoice), BOLD)]]
        )
