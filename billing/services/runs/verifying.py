"""Checks of the books. Each yields a sentence for each thing that is wrong."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.conf import settings
from django.db import connection
from django.db.models import Max, Q

from billing import guards
from billing.models import Invoice, Line, Run
from billing.rules.accounts.terms import cut_off, invoice_number, vat_pence
from billing.rules.queries.credits import credit_key
from billing.rules.queries.postings import ADJUSTMENT
from billing.services.queries import credits
from billing.services.queries.postings import postings
from billing.services.runs import issuing, ledger, revisits
from common import db
from common.text import count_of, show_pounds
from register.services.sites.registrations import site_ranges, sites_between

AMEND = "After `pawl rebuild`, the next amendment bills any difference that is left."


def totals() -> Iterator[str]:
    for run in Run.objects.issued():
        sums = issuing.summed(run)
        for invoice in run.invoices.all():
            stated = [(total["code"], total["lines"], total["net_pence"]) for total in invoice.totals]
            found = [(total["code"], total["lines"], total["net_pence"]) for total in sums.get(invoice.pk, [])]
            net = sum(pence for _, _, pence in found)
            if sorted(stated) != sorted(found) or net != invoice.net_pence:
                yield f"{invoice} says {show_pounds(invoice.net_pence)} net, and its lines do not: {show_pounds(net)}."
            vat = sum(vat_pence(total["net_pence"], Decimal(total["vat_rate"])) for total in invoice.totals)
            if vat != invoice.vat_pence:
                yield f"{invoice} says {show_pounds(invoice.vat_pence)} of VAT, and its totals give {show_pounds(vat)}."
    if orphans := Line.objects.exclude(invoice__in=Invoice.objects.all()).count():
        yield f"There is no invoice for {count_of(orphans, 'line')}."


def numbering() -> Iterator[str]:
    expected = 1
    for sequence, number in Invoice.objects.issued().order_by("sequence").values_list("sequence", "number").iterator():
        if sequence != expected or number != invoice_number(expected):
            yield f"{invoice_number(expected)} should come next, but {number} does."
        expected = (sequence or expected) + 1
    for invoice in Invoice.objects.filter(run__state=Run.State.ISSUED, sequence=None):
        yield f"The {invoice.run} is issued, but its invoice for {invoice.shipper_id} has no number."


def guarded() -> Iterator[str]:
    if lost := guards.missing(connection):
        yield f"The database lacks the triggers that protect issued invoices ({', '.join(lost)}). Run `pawl init`."


def recomputed(waiting: list[str]) -> Iterator[str]:
    """Every issued month is priced again. A difference that the next amendment will bill goes into `waiting`."""
    latest: date | None = Run.objects.issued().aggregate(month=Max("month"))["month"]
    if latest is None:
        return
    ranges = site_ranges(settings.PAWL_SHARD_SITES)
    for run in revisits.amendable(latest).order_by("month", "pk"):
        expected = 0
        for sites in (sites_between(first, end) for first, end in ranges):
            with db.snapshot():
                entries, held = ledger.outstanding(run, sites, cut_off(latest))
                suspects = set(revisits.sites_to_reprice(run, sites))
            expected += sum(entry.site in suspects for entry in entries)
            for entry in entries:
                if entry.site not in suspects:
                    yield f"{run}: {entry.code} for {entry.site} is out by {show_pounds(entry.amount_pence)}. {AMEND}"
            yield from (f"{run}: {mprn} can no longer be priced. {held[mprn]}" for mprn in held.keys() - suspects)
        if expected:
            waiting.append(f"{run}: the next amendment will bill {count_of(expected, 'difference')}.")
    yield from _credits(waiting)


def _credits(waiting: list[str]) -> Iterator[str]:
    agreed = {credit_key(credit.id): credit.amount_pence for credit in credits.Credits(Q()).all}
    amendments = Line.objects.issued().filter(invoice__run__type=Run.Type.AMENDMENT, code=ADJUSTMENT)
    for event, given in credits.given_by_event(postings(amendments)).items():
        if not 0 <= given <= agreed.get(event, 0):
            yield f"{show_pounds(given)} was given under {event}, and {show_pounds(agreed.get(event, 0))} approved."
    if expected := len(credits.outstanding(None, Q())):
        waiting.append(f"The next amendment will bill {count_of(expected, 'agreed credit')}.")
