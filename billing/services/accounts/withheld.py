"""What shippers may hold back while they wait for an answer."""

from collections import Counter
from datetime import date
from decimal import Decimal

from django.db.models import OuterRef, Q, Subquery

from billing.models import Invoice, Line
from billing.models.queries import Message, Query
from billing.rules.accounts.debts import may_withhold
from billing.rules.accounts.terms import vat_pence
from billing.rules.queries.postings import ADJUSTMENT, ChargeKey, Posting
from billing.rules.queries.workflow import LIVE
from billing.services.queries.postings import around, postings


def withheld_pence(as_of: date) -> dict[int, int]:
    """By invoice id, with VAT: what was under an undecided query or a dispute at the end of that day.

    A query withholds its amount, less what it has already won back, from invoices that were not overdue when it was
    raised. Together, queries never withhold more than a line, nor more than its charge comes to after amendments and
    credits. Payments are not looked at.
    """
    net = _net_by_code(as_of)
    found = {}
    for invoice in Invoice.objects.filter(pk__in={invoice for invoice, _ in net}):
        rates = {total["code"]: Decimal(total["vat_rate"]) for total in invoice.totals}
        parts = [(net[invoice.pk, code], rate) for code, rate in rates.items()]
        gross = min(sum(pence + vat_pence(pence, rate) for pence, rate in parts), invoice.gross_pence)
        if gross > 0:
            found[invoice.pk] = gross
    return found


def _net_by_code(as_of: date) -> Counter[tuple[int, str]]:
    state = Message.objects.filter(query=OuterRef("pk"), day__lte=as_of).order_by("-pk").values("state")[:1]
    queries = list(
        Query.objects.alias(then=Subquery(state)).filter(then__in=LIVE).select_related("ratchet").order_by("pk")
    )
    issued = Line.objects.filter(invoice__issued_on__lte=as_of)
    events = {key for query in queries if query.ratchet for key in query.ratchet.event_keys}
    named = Q(pk__in=[query.line_id for query in queries if query.line_id])
    subjects = postings(issued.filter(named | Q(site__in={query.site_id for query in queries}, event__in=events)))
    ledger = {posting.id: posting for posting in around(subjects, issued)}

    charges: dict[ChargeKey, list[Posting]] = {}
    for posting in ledger.values():
        credited = ledger.get(posting.original or 0) if posting.code == ADJUSTMENT else None
        charges.setdefault((credited or posting).charge, []).append(posting)
    charge_room = Counter({key: sum(line.amount_pence for line in lines) for key, lines in charges.items()})
    line_room = {posting.id: posting.amount_pence for posting in subjects}
    at_site: dict[str | None, list[Posting]] = {}
    for posting in subjects:
        at_site.setdefault(posting.site, []).append(posting)
    due_on = dict(Invoice.objects.filter(pk__in={line.invoice for line in subjects}).values_list("pk", "due_on"))

    net: Counter[tuple[int, str]] = Counter()
    # Earlier releases allowed a query on a ratchet beside those on its lines. It adds only what it asks beyond them.
    for query in sorted(queries, key=lambda query: query.ratchet is not None):
        lines = [line for line in at_site.get(query.site_id, ()) if _is_queried(line, query)]
        kin = [line for key in {line.charge for line in lines} for line in charges.get(key, ())]
        wanted = query.amount_pence + min(
            0, sum(line.amount_pence for line in kin if query.reference in line.reference)
        )
        wanted -= sum(line.amount_pence - line_room[line.id] for line in lines)
        for line in lines:
            if not may_withhold(query.raised_on, due_on[line.invoice] or date.min):
                continue
            pence = max(0, min(wanted, line_room[line.id], charge_room[line.charge]))
            wanted -= pence
            line_room[line.id] -= pence
            charge_room[line.charge] -= pence
            net[line.invoice, line.code] += pence
    return net


def _is_queried(line: Posting, query: Query) -> bool:
    if query.ratchet:
        return line.shipper == query.shipper_id and line.event in query.ratchet.event_keys
    return line.id == query.line_id
