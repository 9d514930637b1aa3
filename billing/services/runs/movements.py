"""A run beside the last of its type: first from the invoices' totals, and then site by site."""

from collections import Counter
from typing import Any

from django.conf import settings
from django.db.models import F, Q, Sum
from django.db.models.functions import Abs

from billing.models import Invoice, Line, Run
from billing.rules.runs.movements import Comparison, Totals

SITES_SHOWN = 100


def run_before(run: Run) -> Run | None:
    built = Run.objects.filter(state__in=(Run.State.DRAFT, Run.State.ISSUED))
    return built.filter(type=run.type, month__lt=run.month).order_by("month").last()


def compare(run: Run, before: Run | None) -> Comparison:
    limits = settings.PAWL_LARGE_MOVEMENT_PERCENT, settings.PAWL_LARGE_MOVEMENT_POUNDS * 100
    # An amendment is not a charge for its own month's days.
    days = (before.period.days, run.period.days) if before and run.type != Run.Type.AMENDMENT else (1, 1)
    return Comparison(_totals(before) if before else {}, _totals(run), *days, *limits)


def sites_behind(run: Run, before: Run | None, shipper: str = "", code: str = "") -> list[Any]:
    """The sites that moved most, each with its `before`, `after` and `change` in pence."""

    def on_invoices(one: Run | None) -> Q:
        invoices = Invoice.objects.filter(Q(shipper=shipper) if shipper else Q(), run=one)
        return Q(invoice__in=invoices.values("pk"))

    lines = Line.objects.filter(on_invoices(before) | on_invoices(run), Q(code=code) if code else Q())
    sums = lines.values("site").annotate(
        before=Sum("amount_pence", filter=on_invoices(before), default=0),
        after=Sum("amount_pence", filter=on_invoices(run), default=0),
        change=F("after") - F("before"),
    )
    return list(sums.exclude(change=0).order_by(Abs("change").desc(), "site")[:SITES_SHOWN])


def _totals(run: Run) -> Totals:
    pence: Counter[tuple[str, str]] = Counter()
    for shipper, totals in run.invoices.values_list("shipper", "totals"):
        for total in totals:
            pence[shipper, total["code"]] += total["net_pence"]
    return pence
