"""Puts calculated and corrected AQs into the register."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

from common import db
from common.periods import DAY
from common.text import count_of, some_of
from register.models import Registration
from register.models.sites import AqChange
from register.rules.standing import NewAq, standing_on
from register.services.standings import new_aqs, restand, standings_of
from register.signals import announce_sites


def set_aqs(new: Collection[tuple[str, NewAq]], withdrawn: Iterable[tuple[str, date]] = ()) -> None:
    """For a chunk of sites. Each AQ takes the place of any of its day. The caller holds the facts."""
    by_day = defaultdict(list)
    for mprn, day in (*withdrawn, *((mprn, one.effective_from) for mprn, one in new)):
        by_day[day].append(mprn)
    since: dict[str, date] = {}
    for day, mprns in sorted(by_day.items(), reverse=True):
        AqChange.objects.filter(site__in=mprns, effective_from=day).delete()
        since |= dict.fromkeys(mprns, day)
    if since:
        db.insert_rows(AqChange, ("site", *NewAq._fields), [(mprn, *one) for mprn, one in new])
        restand(since)
        announce_sites(since)


def clashes(stated: Iterable[tuple[str, date, int]]) -> list[str]:
    """Warnings about rows, just loaded, whose AQ differs from one that Pawl set."""
    if not AqChange.objects.exists():
        return []
    outranked, replacing = set(), set()
    for chunk in db.chunked(stated):
        aqs = new_aqs({mprn for mprn, _, _ in chunk})
        standings = standings_of(Registration.objects.filter(site__in=list(aqs)))
        for mprn, day, aq in chunk:
            set_before = [one.aq for one in aqs.get(mprn, ()) if one.effective_from <= day]
            before, now = (standing_on(standings.get(mprn, ()), each) for each in (day - DAY, day))
            if set_before and now and now.aq != aq:
                outranked.add(mprn)
            elif set_before and before and before.aq == set_before[-1] != aq:
                replacing.add(mprn)
    warnings = {
        "is kept, since the row has its date or repeats an older AQ,": outranked,
        "is replaced from the row's date": replacing,
    }
    return [
        f"A calculated or corrected AQ {fate} at {count_of(len(sites), 'site')}: {some_of(sorted(sites))}."
        for fate, sites in warnings.items()
        if sites
    ]
