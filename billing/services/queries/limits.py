"""What bounds a query: its charge, another query on the same charge, and the due date of the invoice."""

from billing.models import Invoice, Line
from billing.models.queries import Query
from billing.rules.accounts.debts import may_withhold
from billing.services.queries.concessions import credit_limit_of, credited_pence, disputed_lines, ratchet_of
from billing.services.ratchets.waivers import own_events, waiver_of
from common.errors import Refusal
from common.text import show_day, show_pounds
from ratchets.models import Ratchet


def most_pence(subject: Line | Ratchet) -> int:
    """The charge, less amendments (issued or waiting), waivers and credits. Of a line that credits, its size."""
    if isinstance(subject, Ratchet):
        left = 0 if waiver_of(subject) else (subject.amount_pence or 0) - credited_pence(subject, subject.shipper_id)
        return max(0, left)
    if subject.amount_pence <= 0:
        return -subject.amount_pence
    return max(0, min(subject.amount_pence, credit_limit_of(subject).payable_pence))


def checked_amount(subject: Line | Ratchet, amount_pence: int | None) -> int:
    """By default, all that can be queried."""
    most = most_pence(subject)
    if amount_pence is not None and not 0 <= amount_pence <= most:
        why = "that is the charge before VAT, less amendments, waivers and credits"
        if subject.amount_pence is None:
            why = "this ratchet has no charge until its tariff is loaded"
        raise Refusal(f"Give an amount from £0.00 to {show_pounds(most)}: {why}.", code="invalid", field="amount")
    return most if amount_pence is None else amount_pence


def check_only_query(subject: Line | Ratchet, shipper: str, field: str = "") -> None:
    """Refuse a second undecided query on a line, or on a ratchet and its lines, which count as one."""
    events, noun = _ratchet_events(subject), subject._meta.model_name
    for other in Query.objects.live().filter(shipper=shipper, site=subject.site_id).order_by("pk"):
        if other.line_or_ratchet == subject:
            raise Refusal(f"This {noun} is already under query {other}. Reply there.", code="duplicate", field=field)
        if events and events & _ratchet_events(other.line_or_ratchet):
            then = "" if other.ratchet else ", or withdraw it and query the whole ratchet"
            raise Refusal(
                f"A ratchet and its lines share one undecided query, and {other} is on {other.subject}. "
                f"Reply there{then}.",
                code="duplicate",
                field=field,
            )


def _ratchet_events(subject: Line | Ratchet) -> set[str]:
    if isinstance(subject, Ratchet):
        return set(own_events(subject))
    if ratchet := ratchet_of(subject):
        return set(own_events(ratchet))
    return {subject.event} if subject.event.startswith(("ratchet:", "breach:")) else set()


def too_late_for(query: Query) -> list[Invoice]:
    """The invoices that charge what is queried, and had fallen due before it was."""
    invoices = dict.fromkeys(line.invoice for line in disputed_lines(query).filter(amount_pence__gt=0))
    return [one for one in invoices if one.due_on and not may_withhold(query.raised_on, one.due_on)]


def warnings_for(query: Query) -> list[str]:
    return [
        f"{query} was raised after {invoice} fell due on {show_day(invoice.due_on)}, so it withholds no payment of "
        "that invoice. Anything that it wins is credited later."
        for invoice in too_late_for(query)
        if invoice.due_on
    ]
