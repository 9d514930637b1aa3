"""Day-ahead nominations (UNC 0432, section 3): taking them from shippers, and the interim and final runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db.models import OuterRef, Subquery

from common import future
from common.errors import NotFound, Refusal
from common.periods import DAY, Period
from common.services.loading import changing_facts, load_rows
from common.text import show_day, some_of
from register.models import Registration
from register.models.derived import DAILY_METERED, LIVE_ON_LDZ
from register.rules.registration import DM_CLASSES
from register.services.access.visibility import ShipperScope
from settlement.models.nominations import Nomination, NominationRun
from settlement.resources.nominations import NOMINATIONS
from settlement.rules.allocation.allocation import Group
from settlement.services.allocation import basis, groups
from settlement.services.allocation.balancing import Balancer, MissingInputs, keep
from settlement.services.quantities.estimates import with_estimates

FINAL = NominationRun.Stage.FINAL


@dataclass
class NominationResult:
    made: list[NominationRun] = field(default_factory=list)
    standing: list[NominationRun] = field(default_factory=list)
    """Final runs that were made before, and are left as they are."""
    missing: dict[str, str] = field(default_factory=dict)
    """What each LDZ that could not be run lacks."""


def submit(
    sight: ShipperScope, gas_day: date, sites: Sequence[Mapping[str, Any]], user: User | None = None
) -> list[Nomination]:
    """Take all of a shipper's nominations, each an `mprn` and its `kwh`, or none. They can be replaced until final."""
    mprns = {site["mprn"] for site in sites}
    with changing_facts():
        held = list(sight.registrations().on(gas_day).filter(site__in=mprns).order_by("site_id"))
        if len(held) < len(mprns):
            raise NotFound("sites")
        if others := [site.site_id for site in held if site.product_class_id not in DM_CLASSES]:
            raise Refusal(
                f"Only Class 1 and 2 sites are nominated; the others are forecast. Leave out {some_of(others)}.",
                code="not_daily_metered",
                field="sites",
            )
        final = NominationRun.objects.filter(ldz__in={site.ldz_id for site in held}, gas_day=gas_day, stage=FINAL)
        if gas_day <= sight.gas_day or final.exists():
            raise Refusal(f"Nominations for {show_day(gas_day)} have closed.", code="too_late", field="gas_day")
        rows: list[dict[str, object]] = [{**site, "gas_day": gas_day} for site in sites]
        load_rows(NOMINATIONS, rows, source=f"API: {sight.shipper}", user=user)
        return list(Nomination.objects.filter(site__in=mprns, gas_day=gas_day).order_by("site_id"))


def run(gas_day: date, stage: str, as_of: date) -> NominationResult:
    """Share out the forecast of each LDZ that has one for the day. With none, nothing at all is done."""
    day, outcome = Period.inclusive(gas_day, gas_day), NominationResult()
    with changing_facts():
        balancer = Balancer(day, forecast=True)
        forecast = [one for one in balancer.days.values() if {one.forecast_throughput, one.forecast_cwv} != {None}]
        if not forecast:
            return outcome
        basis.begin()
        dm, ndm = _dm_groups(gas_day), groups.ndm_groups(day)
        before = {(one.ldz_id, one.stage): one for one in NominationRun.objects.filter(gas_day=gas_day)}
        for ldz in sorted(one.ldz_id for one in forecast):
            if (ldz, FINAL) in before:
                outcome.standing.append(before[ldz, FINAL])
                continue
            try:
                worked = balancer.work(ldz, gas_day, [*dm[ldz], *ndm.get((ldz, gas_day), ())])
            except MissingInputs as lacking:
                outcome.missing[ldz] = str(lacking)
                continue
            outcome.made.append(before.get((ldz, stage)) or NominationRun(ldz_id=ldz, gas_day=gas_day, stage=stage))
            keep(outcome.made[-1], worked, as_of)
    return outcome


def run_on_request(gas_day: date, stage: str, as_of: date) -> NominationResult:
    """As `run`, for a person, who is told why nothing was done."""
    if stage == FINAL:
        future.check(as_of, "The final run cannot be made")
    if stage == FINAL and as_of < gas_day - DAY:
        raise Refusal(
            f"The final run closes nominations, so it can be made from {show_day(gas_day - DAY)}.", code="too_early"
        )
    outcome = run(gas_day, stage, as_of)
    if outcome == NominationResult():
        raise Refusal(
            f"No LDZ has a forecast for {show_day(gas_day)}. Load forecast_throughput and forecast_cwv as ldz-days.",
            code="no_forecast",
        )
    return outcome


def run_daily(as_of: date) -> None:
    run(as_of, FINAL, as_of)
    run(as_of + DAY, NominationRun.Stage.INTERIM, as_of)


def _dm_groups(gas_day: date) -> dict[str, list[Group]]:
    """What stands in for a missing nomination is what would stand in for a missing read."""
    live = Registration.objects.on(gas_day).filter(LIVE_ON_LDZ, DAILY_METERED)
    sent = Nomination.objects.filter(site=OuterRef("site"), gas_day=gas_day).values("kwh")
    rows = with_estimates(live, gas_day).annotate(sent=Subquery(sent))
    totals: dict[tuple[str, str, int, str], tuple[int, int, int]] = {}
    for row in rows.values_list("ldz", "shipper", "product_class", "euc", "sent", "kwh").iterator():
        (kwh, estimate), (sites, nominated, defaulted) = row[4:], totals.get(row[:4], (0, 0, 0))
        totals[row[:4]] = (sites + 1, nominated + (kwh or 0), defaulted + (estimate if kwh is None else 0))
    found: dict[str, list[Group]] = defaultdict(list)
    for (ldz, shipper, product_class, euc), (sites, nominated, defaulted) in totals.items():
        found[ldz].append(Group(shipper, product_class, euc, sites, 0, nominated + defaulted, defaulted))
    return found
