"""Reads the ledger around a few lines."""

from collections.abc import Collection

from django.db.models import Q, QuerySet

from billing.models import Line
from billing.rules.queries.postings import ADJUSTMENT, Posting

_FIELDS = ("pk", "invoice", "invoice__shipper", "invoice__network", *Posting._fields[4:])


def postings(lines: QuerySet[Line]) -> list[Posting]:
    return [Posting(*row) for row in lines.order_by("pk").values_list(*_FIELDS)]


def around(found: Collection[Posting], lines: QuerySet[Line]) -> list[Posting]:
    """Those of `lines` that may be of the same charges as `found`, or be credits on them."""
    sites = Q(site__in={posting.site for posting in found} - {None})
    if any(posting.site is None for posting in found):
        sites |= Q(site=None)
    near = Q(due_in__in={posting.due_in for posting in found} - {None}) | Q(code=ADJUSTMENT)
    named = {posting.id for posting in found} | ({posting.original for posting in found} - {None})
    return postings(lines.filter(sites & (near | Q(pk__in=named) | Q(original__in=named, due_in=None))))
