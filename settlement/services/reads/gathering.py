"""Fetches what the rules need of a chunk of sites, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import connection

from common import db
from common.errors import Refusal
from common.text import show_day
from register.models import Registration, SoqPeriod
from register.rules.registration import DM_CLASSES
from register.services.sites.class_changes import class_terms
from register.services.sites.registrations import by_site, load_factors
from settlement.models.ldz_days import LdzDay
from settlement.models.meters import Meter, Tolerance
from settlement.models.reads import MeterRead
from settlement.rules.reads.meter_point import MeteredPeriod, MeterPoint, Read, ReferenceData
from settlement.rules.reads.metering import CalorificValues, Fitting
from settlement.rules.reads.reasons import TITLES
from settlement.rules.reads.tolerances import Band, Tolerances
from settlement.rules.reads.validation import POSITION, identify

STORED_FIELDS = (
    *("read_date", "serial", "type", "index", "round_the_clock", "override", "shipper"),
    *("received_on", "late", "replaced_on", "turns", "measured_from", "kwh", "load"),
)
"""In the order of `Read`."""
SHOWN_FIELDS = (*STORED_FIELDS[:6], "kwh")
"""In the preview of a load."""

Spans = Mapping[str, tuple[date, date]]
"""The first and last dates of interest at each site."""


def tolerances() -> Tolerances:
    bands = [Band(*row) for row in Tolerance.objects.values_list(*Band._fields)]
    if not bands:
        raise Refusal("There are no read tolerances. Run `pawl init`.", code="not_initialised")
    return Tolerances(bands)


def reference_data() -> ReferenceData:
    cvs = defaultdict(list)
    for ldz, day, cv in db.fetch(LdzDay.objects.exclude(cv=None).values_list("ldz", "gas_day", "cv")):
        cvs[ldz].append((day, cv))
    factors: dict[tuple[str, str], dict[int, Decimal]] = defaultdict(dict)
    for (year, ldz, euc), factor in load_factors().items():
        factors[ldz, euc][year] = factor
    return ReferenceData(
        {ldz: CalorificValues(pairs) for ldz, pairs in cvs.items()}, tolerances(), class_terms(), factors
    )


def meter_points(spans: Spans, shared: ReferenceData) -> dict[str, MeterPoint]:
    """Refuses if a stored read no longer fits its site's meters."""
    sites = list(spans)
    stretches = by_site(Registration.objects.filter(site__in=sites), MeteredPeriod._fields, MeteredPeriod._make)
    fittings = by_site(Meter.objects.filter(site__in=sites), Fitting._fields, Fitting._make)
    points = {mprn: MeterPoint(shared, stretches.get(mprn, ()), fittings.get(mprn, ())) for mprn in sites}
    renew_soqs({mprn: points[mprn] for mprn, found in stretches.items() if _ever_dm(found)})
    for mprn, *values in _reads_around(spans):
        point, read = points[mprn], Read(*values)
        if misfit := identify(point, read):
            raise Refusal(
                f"The accepted read of meter {read.serial} at {mprn} on {show_day(read.read_date)} would no longer fit "
                f"the site's meters ({TITLES[misfit.code].lower()}). Void or replace that read first.",
                code="depended_on",
            )
        point.reads.append(read)
    for point in points.values():
        if len(point.reads) > 1:
            point.reads.sort(key=POSITION)
    return points


def renew_soqs(points: Mapping[str, MeterPoint]) -> None:
    for mprn, soqs in by_site(SoqPeriod.objects.filter(site__in=list(points)), ("start", "end", "soq"), tuple).items():
        points[mprn].soqs = soqs


def _ever_dm(stretches: list[MeteredPeriod]) -> bool:
    return any(stretch.product_class in DM_CLASSES for stretch in stretches)


def _reads_around(spans: Spans) -> list[tuple[Any, ...]]:
    """Each site's reads in its span, and those of the nearest date on each side: three probes of one index."""
    table = MeterRead._meta.db_table
    columns = ", ".join(f"r.{db.column_of(MeterRead, field)}" for field in ("site", *STORED_FIELDS, "id"))
    nearest = f"FROM {table} n WHERE n.mprn = spans.mprn AND n.read_date"
    wanted = (
        f"{table} r WHERE r.mprn = spans.mprn AND r.read_date BETWEEN "
        f"COALESCE((SELECT MAX(n.read_date) {nearest} < spans.since), spans.since) AND "
        f"COALESCE((SELECT MIN(n.read_date) {nearest} > spans.till), spans.till)"
    )
    params: list[Any]
    if connection.vendor == "postgresql":
        # The OFFSET stops the planner, whose idea of a table being filled is out of date, from scanning it.
        sql = (
            f"SELECT r.* FROM unnest(%s::varchar[], %s::date[], %s::date[]) spans (mprn, since, till) "
            f"CROSS JOIN LATERAL (SELECT {columns} FROM {wanted} OFFSET 0) r"
        )
        params = [list(spans), *(list(dates) for dates in zip(*spans.values(), strict=True))]
    else:
        values = ", ".join(["(%s, %s, %s)"] * len(spans))
        sql = f"WITH spans (mprn, since, till) AS (VALUES {values}) SELECT {columns} FROM spans CROSS JOIN {wanted}"
        params = [value for mprn, span in spans.items() for value in (mprn, *span)]
    with connection.cursor() as cursor:
        cursor.execute(sql, params)
        return cursor.fetchall()
