"""All that an undo must leave as it found it."""

from django.db.models import Q

from billing.models import Run
from billing.services.runs import ledger
from common.calendar import months, parse_month
from common.services.loading import KINDS
from common.services.undoing import undoing
from ratchets.models import Ratchet, RevisionFate
from register.models import Registration, SoqPeriod
from settlement.models.reads import QueuedRead
from tests.market import LATER


def table(found, *without):
    names = [field.attname for field in found.model._meta.concrete_fields if field.name not in ("id", "load", *without)]
    return sorted(found.values_list(*names), key=repr)


def books():
    """Every fact, and what is derived."""
    return {
        **{kind.model.__name__: table(kind.model.objects.all()) for kind in KINDS.values()},
        **{model.__name__: table(model.objects.all()) for model in (Registration, SoqPeriod, RevisionFate)},
        "ratchets": table(Ratchet.objects.not_withdrawn()),
        "queue": table(QueuedRead.objects.open(), "moved_by"),
    }


def charges(first="2025-11", last="2026-02"):
    """What Capacity runs would bill, and the sites that they would hold."""
    due = [
        ledger.chargeable(Run(type="capacity", month=month), Q()) for month in months(*map(parse_month, (first, last)))
    ]
    return [
        (sorted((one.site, one.event, one.code, one.shipper, one.amount_pence) for one in month.lines()), month.held)
        for month in due
    ]


def undo(loaded, **options):
    """Takes a load, or any result that has one."""
    return undoing.undo(getattr(loaded, "load", loaded), **{"reason": "Wrong file", "as_of": LATER, **options})


def there_and_back(change):
    """Make a change, undo it, undo that, and undo it again."""
    before = books()
    made = change()
    after = books()
    assert after != before
    for expected in (before, after, before):
        made = undo(made)
        assert books() == expected
    return made
