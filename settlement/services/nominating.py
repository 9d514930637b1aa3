"""Day-ahead nominations (UNC 0432, section 3): taking them from shippers, and the interim and final runs."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from django.db.models import OuterRef, Subquery

from common.errors import Refusal
from common.periods import DAY, Period
from common.services.loading import changing_facts, load_rows
from common.text import show_day
from register.models import Registration
from register.rules.standing import DM_CLASSES, LDZ_KINDS
from settlement.models import DailyQuantity
from settlement.models.nominations import Nomination, NominationRun
from settlement.resources.nominations import NOMINATIONS
from settlement.rules.allocation import Group
from settlement.rules.demand import demand_kwh, whole_kwh
from settlement.services import bases, groups
from settlement.services.balancing import Balancer, Lacking, keep
from settlement.services.estimates import WEEK

FINAL = NominationRun.Stage.FINAL


@dataclass
class Outcome:
    made: list[NominationRun] = field(default_factory=list)
    standing: list[NominationRun] = field(default_factory=list)
    """Final runs that were made before, and are left as they are."""
    missing: dict[str, str] = field(default_factory=dict)
    """What each LDZ that could not be run lacks."""


def submit(shipper: str, mprn: str, gas_day: date, kwh: int, as_of: date) -> Nomination:
    """A shipper's nomination, or its replacement, until the day's final run."""
    with changing_facts():
        site = Registration.objects.on(gas_day).filter(site=mprn, shipper=shipper, status="live").first()
        if site is None:
            raise Refusal(f"You do not hold this supply point on {show_day(gas_day)}.", code="not_yours", field="mprn")
        if site.product_class_id not in DM_CLASSES:
            raise Refusal(
                "Only a Class 1 or 2 site is nominated. The others are forecast.", code="not_dm", field="mprn"
            )
        if gas_day <= as_of or NominationRun.objects.filter(ldz=site.ldz_id, gas_day=gas_day, stage=FINAL).exists():
            raise Refusal(f"Nominations for {show_day(gas_day)} have closed.", code="too_late", field="gas_day")
        load_rows(NOMINATIONS, [{"mprn": mprn, "gas_day": gas_day, "kwh": kwh}], source=f"API, {shipper}")
    return Nomination.objects.get(site=mprn, gas_day=gas_day)


def run(gas_day: date, stage: str, as_of: date) -> Outcome:
    """Share out the forecast of each LDZ that has one for the day. With none, nothing at all is done."""
    day, outcome = Period.inclusive(gas_day, gas_day), Outcome()
    with changing_facts():
        balancer = Balancer(day, forecast=True)
        forecast = [one for one in balancer.days.values() if {one.forecast_throughput, one.forecast_cwv} != {None}]
        if not forecast:
            return outcome
        bases.begin()
        dm, ndm = _dm_groups(gas_day), groups.ndm_groups(day)
        before = {(one.ldz_id, one.stage): one for one in NominationRun.objects.filter(gas_day=gas_day)}
        for ldz in sorted(one.ldz_id for one in forecast):
            if (ldz, FINAL) in before:
                outcome.standing.append(before[ldz, FINAL])
                continue
            try:
                worked = balancer.work(ldz, gas_day, [*dm[ldz], *ndm.get((ldz, gas_day), ())])
            except Lacking as lacking:
                outcome.missing[ldz] = str(lacking)
                continue
            outcome.made.append(before.get((ldz, stage)) or NominationRun(ldz_id=ldz, gas_day=gas_day, stage=stage))
            keep(outcome.made[-1], worked, as_of)
    return outcome


def run_on_request(gas_day: date, stage: str, as_of: date) -> Outcome:
    """As `run`, for a person, who is told why nothing was done."""
    if stage == FINAL and as_of < gas_day - DAY:
        raise Refusal(
            f"The final run closes nominations, so it can be made from {show_day(gas_day - DAY)}.", code="too_early"
        )
    outcome = run(gas_day, stage, as_of)
    if outcome == Outcome():
        raise Refusal(
            f"No LDZ has a forecast for {show_day(gas_day)}. Load forecast_throughput and forecast_cwv as ldz-days.",
            code="no_forecast",
        )
    return outcome


def run_daily(as_of: date) -> None:
    run(as_of, FINAL, as_of)
    run(as_of + DAY, NominationRun.Stage.INTERIM, as_of)


class _Site(NamedTuple):
    aq: int
    seasonal_from: date | None
    seasonal_to: date | None
    nominated: int | None
    week_before: int | None

    def default(self, gas_day: date) -> int:
        """What stands in for a missing nomination is what would stand in for a missing read."""
        if self.nominated is not None or not (self.seasonal_from or gas_day) <= gas_day <= (
            self.seasonal_to or gas_day
        ):
            return 0
        return whole_kwh(demand_kwh(self.aq, Fraction(1))) if self.week_before is None else self.week_before


def _dm_groups(gas_day: date) -> dict[str, list[Group]]:
    rows = (
        Registration.objects.on(gas_day)
        .filter(product_class__in=DM_CLASSES, status="live", kind__in=LDZ_KINDS)
        .annotate(
            nominated=Subquery(Nomination.objects.filter(site=OuterRef("site"), gas_day=gas_day).values("kwh")),
            week_before=Subquery(
                DailyQuantity.objects.filter(site=OuterRef("site"), gas_day=gas_day - WEEK).values("kwh")
            ),
        )
        .values_list("ldz", "shipper", "product_class", "euc", *_Site._fields)
    )
    totals: dict[tuple[str, str, int, str], tuple[int, int, int]] = {}
    for row in rows.iterator():
        site, (sites, nominated, defaulted) = _Site._make(row[4:]), totals.get(row[:4], (0, 0, 0))
        totals[row[:4]] = (sites + 1, nominated + (site.nominated or 0), defaulted + site.default(gas_day))
    found: dict[str, list[Group]] = defaultdict(list)
    for (ldz, shipper, product_class, euc), (sites, nominated, defaulted) in totals.items():
        found[ldz].append(Group(shipper, product_class, euc, sites, 0, nominated + defaulted, defaulted))
    return found
