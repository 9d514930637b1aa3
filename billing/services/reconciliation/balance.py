"""Each run's energy in each LDZ, added up from its lines. The three parts should come to nothing."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from django.db.models import Sum

from billing.models import Line, Run
from billing.rules.reconciliation.lines import ldz_of
from billing.rules.runs.entries import ENERGY, UNIDENTIFIED


@dataclass
class Balance:
    """By the kind of event: at sites, of errors, and of UIG."""

    kwh: Counter[str] = field(default_factory=Counter)
    pence: Counter[str] = field(default_factory=Counter)


def balances(run: Run) -> dict[str, Balance]:
    found: dict[str, Balance] = defaultdict(Balance)
    lines = Line.objects.filter(invoice__run=run, code__in=(ENERGY, UNIDENTIFIED))
    for event, kwh, pence in lines.values_list("event").annotate(Sum("kwh"), Sum("amount_pence")):
        balance, kind = found[ldz_of(event)], event.partition(":")[0]
        balance.kwh[kind] += int(kwh)
        balance.pence[kind] += int(pence)
    return dict(sorted(found.items()))
