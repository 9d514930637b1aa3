"""Agreed credits on the ledger. Like any amendment, a line is what should stand less what has been given."""

from collections import Counter
from collections.abc import Iterable

from django.db.models import Q

from billing.models import Line, Run
from billing.models.queries import Concession, Query
from billing.rules.queries.credits import Credit, credit_key, credit_working, current_amounts
from billing.rules.queries.postings import ADJUSTMENT, Posting, by_charge
from billing.rules.runs.entries import Entry
from billing.services.queries.postings import around, postings
from common.text import show_day
from register.services.sites.registrations import Sites


class Credits:
    """The approved credits at some sites, in the order of approval."""

    def __init__(self, sites: Sites) -> None:
        approved = Concession.objects.approved().filter(
            kind=Concession.Kind.CREDIT, query__in=Query.objects.filter(sites)
        )
        self.records = list(approved.select_related("query", "line__invoice").order_by("sequence"))
        self.lines = {line.id: line for line in postings(Line.objects.filter(pk__in=approved.values("line")))}
        self.all = [
            Credit(one.pk, self.lines[one.line_id or 0].charge, one.amount_pence, one.leaves_pence)
            for one in self.records
        ]

    def ledger(self, draft: Run | None = None) -> list[Posting]:
        """The issued lines that bear on them, and those of a draft that is being built."""
        issued = Line.objects.issued()
        return around(self.lines.values(), issued | Line.objects.filter(invoice__run=draft) if draft else issued)


def given_by_event(ledger: Iterable[Posting]) -> Counter[str]:
    given: Counter[str] = Counter()
    for posting in ledger:
        if posting.code == ADJUSTMENT:
            given[posting.event] -= posting.amount_pence
    return given


def outstanding(draft: Run | None, sites: Sites) -> list[Entry]:
    """The ADJ lines still to be billed, counting the draft's own differences and any that it already holds."""
    credits = Credits(sites)
    if not credits.all:
        return []
    ledger = credits.ledger(draft)
    charges, given = by_charge(ledger), given_by_event(ledger)
    worth = current_amounts(credits.all, charges)
    return [
        _entry(record, credit, charges[credit.charge], worth[credit.id], given[credit_key(credit.id)])
        for record, credit in zip(credits.records, credits.all, strict=True)
        if worth[credit.id] != given[credit_key(credit.id)]
    ]


def is_waiting(draft: Run) -> bool:
    return bool(outstanding(draft, Q()))


def _entry(record: Concession, credit: Credit, charge: int, worth: int, given: int) -> Entry:
    line = record.line
    assert line and record.decided_on  # By the table's constraints.
    on = f"{line.code} of {line.invoice}, approved on {show_day(record.decided_on)} under query {record.query}"
    return Entry(
        line.invoice.shipper_id,
        line.invoice.network_id,
        line.serializable_value("site"),
        ADJUSTMENT,
        line.start,
        line.end,
        kwh=None,
        rate=None,
        amount_pence=given - worth,
        event=credit_key(credit.id),
        working=credit_working(credit, on=on, reason=record.reason, charge=charge, worth=worth, given=given).as_json(),
        original=line.pk,
        reference=record.query.reference,
    )
