"""Gathers stored facts for the replay, a chunk of sites at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from django.db import connection

from common import db
from common.errors import Refusal
from common.periods import Period
from ratchets.models import CapacityRevision, Ratchet, RuleSet
from ratchets.models.revisions import REVISION_FIELDS
from ratchets.rules.replay.facts import Revision, Site, lowest_booking
from ratchets.rules.replay.regimes import RuleBook
from ratchets.rules.replay.replaying import Replay, replay
from register.models import Registration
from register.models.derived import NOT_CLASS_4
from register.services.sites.registrations import Sites, by_site, registrations_of
from settlement.models import DailyQuantity
from tariffs.services import tariff_book

SITES_PER_CHUNK = 2_000


def rule_book() -> RuleBook:
    dated = [(rule_set.effective_from, rule_set.rules()) for rule_set in RuleSet.objects.all()]
    if not dated:
        raise Refusal("There is no rule set. Run `pawl init`.", code="not_initialised")
    return RuleBook(dated)


def site_facts(mprns: Iterable[str], *, every_day: bool = False) -> Iterator[tuple[str, Site]]:
    """Each site's facts, in three queries a chunk.

    Quantities too low to ratchet are left out, unless a caller that will try other bookings asks for `every_day`.
    """
    for chunk in db.chunked(mprns, SITES_PER_CHUNK):
        sites = db.among("site", chunk)
        registrations = registrations_of(Registration.objects.filter(sites))
        revisions = by_site(CapacityRevision.objects.filter(sites), REVISION_FIELDS, lambda row: Revision(*row))
        floors = {mprn: lowest_booking(found, revisions.get(mprn, ())) for mprn, found in registrations.items()}
        actuals = _actuals_above({mprn: -1 if every_day else low for mprn, low in floors.items() if low is not None})
        for mprn in chunk:
            yield mprn, Site(registrations.get(mprn, ()), revisions.get(mprn, ()), actuals.get(mprn, {}))


def replays(mprns: Iterable[str], until: date) -> Iterator[tuple[str, Replay]]:
    """Each site's replay under the stored rule sets and tariffs."""
    rules, book = rule_book(), tariff_book()
    for mprn, site in site_facts(mprns):
        yield mprn, replay(site, rules, book, until)


def replay_of(mprn: str, until: date) -> Replay:
    return next(replays([mprn], until))[1]


def sites_with_events(sites: Sites, period: Period) -> list[str]:
    """Those of the sites that may have a charge for an event in the period. No other needs replaying."""
    ratchets = Ratchet.objects.not_withdrawn().filter(sites, gas_day__gte=period.start, gas_day__lt=period.end)
    revisions = CapacityRevision.objects.filter(sites, requested_on__lt=period.end, fate__charges_end__gt=period.start)
    notices = Registration.objects.filter(
        sites, NOT_CLASS_4, notified_on__isnull=False, start__gte=period.start, start__lt=period.end
    )
    return sorted(
        mprn
        for (mprn,) in ratchets.values_list("site").union(
            *(rows.values_list("site") for rows in (revisions.order_by(), notices))
        )
    )


def _actuals_above(floors: Mapping[str, int]) -> dict[str, dict[date, int]]:
    found: dict[str, dict[date, int]] = defaultdict(dict)
    if not floors:
        return found
    # One probe of the (mprn, gas_day) index for each site, whatever the planner believes about the table. SQLite
    # keeps the order of a CROSS JOIN; PostgreSQL does not flatten a lateral subquery that has an OFFSET.
    table, wanted = DailyQuantity._meta.db_table, "q.mprn = floors.mprn AND q.kwh > floors.kwh AND NOT q.estimated"
    if connection.vendor == "postgresql":
        source = f"LATERAL (SELECT mprn, gas_day, kwh FROM {table} q WHERE {wanted} OFFSET 0) q"
    else:
        source = f"{table} q WHERE {wanted}"
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH floors (mprn, kwh) AS (VALUES {', '.join(['(%s, %s)'] * len(floors))}) "
            f"SELECT q.mprn, q.gas_day, q.kwh FROM floors CROSS JOIN {source}",
            [value for pair in floors.items() for value in pair],
        )
        for mprn, day, kwh in cursor.fetchall():
            found[mprn][day] = kwh
    return found
