"""The daily check for DM days with no actual, and what it tells shippers."""

from collections import defaultdict
from datetime import date

from common import db
from common.periods import Period, without
from common.text import count_of, show_period
from register.services.notices import notify
from settlement.models.missing_actuals import ActualsCheck, MissingActuals
from settlement.services.safeguards import missing_actuals

MOST_IN_WORDS, MOST_IN_DATA = 20, 5_000
FIELDS = ("site", "shipper", "start", "end")


def check(day: date) -> None:
    """Each shipper gets one notice of the days that are newly missing. The caller holds the lock on facts."""
    if ActualsCheck.objects.filter(day__gte=day).exists():
        return
    told: dict[tuple[str, str], list[Period]] = defaultdict(list)
    for mprn, shipper, start, end in db.fetch(MissingActuals.objects.values_list(*FIELDS)):
        told[mprn, shipper].append(Period(start, end))
    spells = missing_actuals.dm_spells(missing_actuals.recent(day))
    gaps = list(missing_actuals.gaps(missing_actuals.tally(spells)))
    news: dict[str, list[tuple[str, Period]]] = defaultdict(list)
    for gap in gaps:
        news[gap.shipper] += [(gap.mprn, days) for days in without(gap.period, told[gap.mprn, gap.shipper])]

    MissingActuals.objects.all().delete()
    db.insert_rows(MissingActuals, FIELDS, [(gap.mprn, gap.shipper, gap.period.start, gap.period.end) for gap in gaps])
    ActualsCheck.objects.all().delete()
    ActualsCheck.objects.create(day=day)
    for shipper, runs in sorted(news.items()):
        if runs:
            _tell(shipper, runs, day)


def _tell(shipper: str, runs: list[tuple[str, Period]], day: date) -> None:
    days, sites = sum(period.days for _, period in runs), len({mprn for mprn, _ in runs})
    lines = [f"{mprn}: {show_period(period)}" for mprn, period in runs[:MOST_IN_WORDS]]
    if len(runs) > MOST_IN_WORDS:
        lines.append(f"And {len(runs) - MOST_IN_WORDS:,} more.")
    listed = [{"mprn": mprn, "from": str(period.start), "to": str(period.last)} for mprn, period in runs[:MOST_IN_DATA]]
    notify(
        shipper,
        "missing-actuals",
        key=f"{shipper}:{day}",
        subject=f"No actual quantity for {count_of(days, 'day')} at {count_of(sites, 'site')}",
        body=(
            "These gas days have no quantity, or only an estimate. Send their reads or actual quantities. Until you "
            "do, they are listed for the operator. You will not be told of them again.\n\n" + "\n".join(lines)
        ),
        as_of=day,
        mprn=runs[0][0] if sites == 1 else None,
        data={"days": days, "sites": sites, "missing": listed},
    )
