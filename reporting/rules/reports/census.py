"""Counting sites, and the ratios of section 3 of the UNC 0619 workgroup's report."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate, groupby
from operator import itemgetter
from statistics import StatisticsError, correlation

from common.money import divide_half_up
from common.periods import Period

Holding = tuple[str, str, date, date]
"""A site, whom it counts for, its first day, and the day after its last."""
FEWEST_TO_CORRELATE = 3


def winter_of(gas_year: int) -> Period:
    return Period(date(gas_year, 10, 1), date(gas_year + 1, 6, 1))


def sites_held(holdings: Iterable[Holding], periods: Sequence[Period]) -> list[Counter[str]]:
    """For each period, how many sites each holder had on any of its days.

    Holdings come by site and then by date. Periods are in order, and none is empty or overlaps another.
    """
    starts, ends = [period.start for period in periods], [period.end for period in periods]
    changes: dict[str, list[int]] = defaultdict(lambda: [0] * (len(periods) + 1))
    for _, of_site in groupby(holdings, itemgetter(0)):
        counted_to: dict[str, int] = {}
        for _, holder, start, end in of_site:
            first, after = max(bisect_right(ends, start), counted_to.get(holder, 0)), bisect_left(starts, end)
            if first < after:
                changes[holder][first] += 1
                changes[holder][after] -= 1
                counted_to[holder] = after
    totals = {holder: list(accumulate(steps)) for holder, steps in changes.items()}
    return [+Counter({holder: counts[place] for holder, counts in totals.items()}) for place in range(len(periods))]


def ratio(part: int, whole: int) -> Decimal | None:
    """To two places. With one, 16 of 293 would be 5.5%, which a reader would round to 6% and not to 5%."""
    return Decimal(divide_half_up(100 * part, whole)).scaleb(-2) if whole else None


def percent(part: int, whole: int) -> Decimal | None:
    return ratio(100 * part, whole)


def correlation_of(first: Sequence[int], second: Sequence[int]) -> Decimal | None:
    """Pearson's. None where it would mean nothing: for too few pairs, or a side that does not vary."""
    try:
        return Decimal(f"{correlation(first, second):z.2f}") if len(first) >= FEWEST_TO_CORRELATE else None
    except StatisticsError:
        return None
