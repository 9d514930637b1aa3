"""Each month's AQs once there are nine months of reads: one that crosses 73,200, one held, and three corrections."""

from datetime import date
from functools import partial

from common.calendar import next_month
from common.periods import DAY, Period
from common.roles import Role
from pawl.demo.stage import REGISTERED, TODAY, ZONES, DemoSite, Stage
from register.rules.euc import BAND_ENDS, suffixes
from settlement.models.aqs import AqCorrection
from settlement.services.aq import corrections, running

MONTHS = (date(2026, 1, 1), date(2026, 2, 1), date(2026, 3, 1))
POOL_CLOSED = date(2026, 2, 1)
NO_LOAD_FACTOR = "03W04"


def tell(stage: Stage) -> None:
    add = partial(stage.add_site, product_class=4, heating_share=0.65, scripted=False)
    # It is registered on the AQ that it had before it grew.
    add("Extra Rooms Guest House", aq=84_000, soq=560).more["aq"] = 68_000
    add("Odd One Out Ice Rink", shipper="FIC", zone="SC1", aq=480_000, soq=4_100, euc=NO_LOAD_FACTOR)
    pool = add("Drained Pool Leisure Centre", aq=640_000, soq=4_900)
    pool.fixed_days = {day: pool.kwh(day) * 3 // 5 for day in Period(POOL_CLOSED, TODAY + DAY * 2)}
    cafe = add("Wishful Thinking Cafe", shipper="DUM", aq=120_000, soq=950)
    bakery = add("Second Oven Bakehouse", shipper="MOC", zone="NW1", aq=340_000, soq=2_600)

    stage.on(REGISTERED, partial(_load_factors, stage), order=6)
    for month in MONTHS:
        stage.on(next_month(month), partial(running.calculate, month, next_month(month)), order=40)

    def ask(site: DemoSite, day: date, aq: int, ground: str, evidence: str) -> None:
        asked = partial(corrections.request, site.mprn, aq=aq, ground=ground, evidence=evidence, as_of=day)
        stage.on(day, lambda: asked(user=stage.user(Role.OPERATOR)))

    ask(pool, date(2026, 2, 9), 385_000, "change-of-plant", "The pool has closed, and its boiler is capped off.")
    ask(cafe, date(2026, 3, 2), 70_000, "change-of-use", "The owner expects to be less busy.")
    ask(bakery, TODAY - DAY * 2, 560_000, "change-of-plant", "A second oven of 70 kW runs for 3,100 hours a year.")
    stage.on(date(2026, 2, 12), partial(_decide, stage, pool, date(2026, 2, 12), ""))
    stage.on(date(2026, 3, 5), partial(_decide, stage, cafe, date(2026, 3, 5), "Nothing at the site has changed."))


def _decide(stage: Stage, site: DemoSite, day: date, objection: str) -> None:
    decide = corrections.reject if objection else corrections.accept
    decide(AqCorrection.objects.get(site=site.mprn), note=objection, as_of=day, user=stage.user(Role.TRANSPORTER))


def _load_factors(stage: Stage) -> None:
    eucs = [f"{band:02}{suffix}" for band in range(1, len(BAND_ENDS) + 2) for suffix in suffixes(band)]
    rows: list[dict[str, object]] = [
        {"gas_year": year, "ldz": ldz, "euc": euc, "load_factor": f"0.{310 + 15 * int(euc[:2])}"}
        for year in (2024, 2025)
        for ldz in sorted(set(ZONES.values()))
        for euc in eucs
        if euc != NO_LOAD_FACTOR
    ]
    stage.load("load-factors", rows)
