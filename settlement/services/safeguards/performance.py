"""Each shipper's reads against the standard of each class."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Case, Count, DateField, Exists, F, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Greatest, Least

from common.calendar import next_month
from common.periods import DAY, Period
from register.models import Registration
from settlement.models.meters import Meter
from settlement.models.quantities import DailyQuantity
from settlement.models.reads import MeterRead
from settlement.models.safeguards import MustRead
from settlement.rules.safeguards import GROUPS, Performance, Score, measured_over
from settlement.services.safeguards import missing_actuals
from settlement.services.safeguards.standards import in_group, metered, standards

Scores = Iterator[tuple[str, Score, dict[date, Score]]]


def measure(month: date, as_of: date, shipper: str | None = None) -> list[Performance]:
    """By shipper, and then by class. A shipper with no site that counts in a class has no row for it."""
    whose, found = Q(shipper=shipper) if shipper else Q(), []
    for name, standard in standards().items():
        span = GROUPS[name].span
        if period := measured_over(span, month, as_of):
            provisional = period.end < next_month(month)
            scores = _daily(name, period, whose, as_of) if span == "day" else _periodic(name, period, whose)
            found += [
                Performance(code, name, period, standard.target_percent, score, provisional, days)
                for code, score, days in scores
            ]
    return sorted(found, key=lambda one: one.shipper)


def _shippers_reads() -> QuerySet[MeterRead]:
    """A must read is the transporter's work, and earns the shipper nothing [reading]."""
    return MeterRead.objects.filter(
        ~Exists(MustRead.objects.filter(site=OuterRef("site"), obtained_on=OuterRef("read_date")))
    )


def _periodic(name: str, period: Period, whose: Q) -> Scores:
    reads = _shippers_reads().filter(site=OuterRef("site"), read_date__gte=period.start, read_date__lt=period.end)
    sites = metered(name, period.last, period.start).filter(whose).order_by().values_list("shipper")
    for shipper, required, received in sites.annotate(Count("pk"), read=Count("pk", filter=Q(Exists(reads)))):
        yield shipper, Score(required, received), {}


def _daily(name: str, period: Period, whose: Q, as_of: date) -> Scores:
    """Each gas day needs an actual quantity and, once the site has a meter, the read that ends it, on time."""
    sites = Registration.objects.during(period).filter(in_group(name), whose)
    meters = Meter.objects.filter(site=OuterRef("site"), effective_from__lt=period.end).order_by("effective_from")
    spells: Any = sites.filter(Exists(meters)).annotate(
        first=Greatest("start", Subquery(meters.values("effective_from")[:1]), Value(period.start, DateField())),
        stop=Least("end", Value(period.end, DateField())),
    )
    required: dict[str, Counter[date]] = defaultdict(Counter)
    for shipper, first, stop, count in spells.order_by().values_list("shipper", "first", "stop").annotate(Count("pk")):
        required[shipper].update(dict.fromkeys(Period(first, stop), count))
    day = OuterRef("read_date")
    holder = sites.filter(site=OuterRef("site"), start__lt=day, end__gte=day).values("shipper")
    # The days are listed, since taking one from a date in SQL differs between the databases.
    ended = Case(*(When(read_date=one + DAY, then=Value(one, DateField())) for one in period))
    reads: Any = _shippers_reads().annotate(ended=ended)
    reads = reads.filter(
        Exists(DailyQuantity.objects.filter(site=OuterRef("site"), gas_day=OuterRef("ended"), estimated=False)),
        Exists(Meter.objects.filter(site=OuterRef("site"), effective_from__lt=day)),
        site__in=sites.values("site"),
        read_date__gt=period.start,
        read_date__lte=period.end,
        late=False,
    )
    by_day = reads.annotate(holder=Subquery(holder)).order_by().values_list("holder", "read_date")
    received = Counter(
        {(shipper, on - DAY): n for shipper, on, n in by_day.annotate(n=Count(F("site"), distinct=True))}
    )

    in_use = period & Period(missing_actuals.counted_from(as_of), period.end)
    fitted = Subquery(meters.values("effective_from")[:1])
    unmetered = missing_actuals.tally(missing_actuals.dm_spells(in_use, in_group(name) & whose, until=fitted))
    for shipper, first, stop, count in unmetered.group_by("shipper", "first", "stop").len().rows():
        required[shipper].update(dict.fromkeys(Period(first, stop), count))
        received.update({(shipper, one): count for one in Period(first, stop)})
    for (shipper, gap), count in Counter((gap.shipper, gap.period) for gap in missing_actuals.gaps(unmetered)).items():
        received.subtract({(shipper, one): count for one in gap})

    for shipper, counts in required.items():
        if days := {one: Score(counts[one], received[shipper, one]) for one in sorted(counts)}:
            yield shipper, Score(counts.total(), sum(score.received for score in days.values())), days
