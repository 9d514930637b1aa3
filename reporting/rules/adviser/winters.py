"""A site's past winters, moved forward to the days that are advised on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

from common.calendar import gas_year
from common.periods import Period
from ratchets.rules.replay.capacity import in_season
from reporting.rules.adviser.outlook import Outlook

MOST_WINTERS = 5
"""Older gas says little about a site as it now is."""


@dataclass(frozen=True)
class History:
    """The kWh of each gas day that whoever asks may see."""

    actuals: Mapping[date, int]
    estimates: Mapping[date, int]
    withheld: bool = False
    """Another shipper held the site earlier, and its days are left out."""


@dataclass(frozen=True)
class Winter:
    year: int
    """The gas year in which it starts."""
    quantities: Mapping[date, int]
    """Its actual quantities that could ratchet or breach, each on the same date of the season advised on."""
    season_days: int
    """Of the days that are priced, those in the ratchet season. The next three are counts among them."""
    actual_days: int
    estimated_days: int
    zero_days: int
    peak: int | None
    """The highest actual of its whole ratchet season, even before the date on which the booking starts."""
    peak_day: date | None
    highest_estimate: int
    used: bool = False

    @property
    def name(self) -> str:
        return f"{self.year}/{(self.year + 1) % 100:02}"

    @property
    def days_with_gas(self) -> int:
        return self.actual_days - self.zero_days

    @property
    def missing_days(self) -> int:
        return self.season_days - self.actual_days - self.estimated_days


def winters_of(outlook: Outlook, history: History) -> list[Winter]:
    """The latest winters that have any quantity, the earliest first.

    A winter with few days would pass for a mild one, so it is priced only if it has half as many as the fullest.
    """
    found = [winter for winter in _each(outlook, history) if winter.peak is not None or winter.highest_estimate]
    # The winter under way has no days left to move forward, and does not take a past one's place.
    found = found[: MOST_WINTERS + bool(found and found[0].year == gas_year(outlook.season.start))]
    fullest = max((winter.days_with_gas for winter in found), default=0)
    return [replace(winter, used=2 * winter.days_with_gas >= fullest > 0) for winter in reversed(found)]


def _each(outlook: Outlook, history: History) -> Iterator[Winter]:
    season, site = outlook.season, outlook.standing
    exposed = {day for day in outlook.days if in_season(site, day)}
    earliest = min((*history.actuals, *history.estimates), default=season.end)
    for back in range(min(season.last.year - earliest.year, MOST_WINTERS + 3) + 1):
        actuals, estimates = (_moved(days, back, season) for days in (history.actuals, history.estimates))
        peak, peak_day = max((found for day, found in actuals.items() if in_season(site, day)), default=(None, None))
        metered = exposed.intersection(actuals)
        # A year without 29 February is not short of a day.
        leap_days = sum((day.month, day.day) == (2, 29) for day in exposed - metered - set(estimates)) * bool(back % 4)
        yield Winter(
            year=gas_year(season.start) - back,
            quantities={
                day: kwh
                for day, (kwh, _) in sorted(actuals.items())
                if day in exposed or (day in outlook.days and outlook.rules.on(day).polices_cap(day))
            },
            season_days=len(exposed) - leap_days,
            actual_days=len(metered),
            estimated_days=len(exposed.intersection(estimates) - metered),
            zero_days=sum(not actuals[day][0] for day in metered),
            peak=peak,
            peak_day=peak_day,
            highest_estimate=max((kwh for day, (kwh, _) in estimates.items() if in_season(site, day)), default=0),
        )


def _moved(quantities: Mapping[date, int], years: int, season: Period) -> dict[date, tuple[int, date]]:
    """Each quantity with its true day. Where there is no 29 February, the 28th takes the higher of the two."""
    moved: dict[date, tuple[int, date]] = {}
    first, last = season.start.year - years, season.last.year - years
    for day, kwh in quantities.items():
        if first <= day.year <= last and (then := _later(day, years)) in season:
            moved[then] = max(moved.get(then, (kwh, day)), (kwh, day))
    return moved


def _later(day: date, years: int) -> date:
    try:
        return day.replace(year=day.year + years)
    except ValueError:
        return date(day.year + years, 2, 28)
