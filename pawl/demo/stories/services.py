"""Meters that nobody reads, a shipper that shops around, and the points that are not ordinary LDZ sites."""

from datetime import date
from functools import partial

from common.roles import Role
from pawl.demo.meters import Row
from pawl.demo.stage import REGISTERED, TODAY, WINTER, DemoSite, Stage
from register.services.access import history_requests, priority
from register.services.access.visibility import ShipperScope
from register.services.sites import shipper_changes
from settlement.models.reads import MeterRead
from settlement.models.safeguards import MustRead
from settlement.services.quantities import consumption
from settlement.services.safeguards import must_reads, visits

RAISED, VISITED = date(2026, 2, 1), date(2026, 2, 10)
CHECKED, CONSIDERED = date(2025, 12, 1), date(2026, 3, 30)


def tell(stage: Stage) -> None:
    # These are kept off the stage, whose sites are all read regularly.
    aside = Stage()
    small = partial(aside.add_site, product_class=3, aq=60_000, soq=500, shipper="SAM")
    lodge = small("Locked Gate Lodge", sector="D", postcode="ZZ4 7LG")
    laundry = small("Behind the Bins Launderette", zone="NW1", postcode="ZZ2 3BB")
    bothy = small("Far Glen Bothy", zone="SC1", postcode="ZZ8 1FG")
    large = partial(aside.add_site, product_class=1, aq=4_000_000_000, soq=24_000_000, shipper="MOC")
    large("Big Spark Power Station", kind="nts")
    large("Undersea Link", kind="interconnector")
    aside.add_site("Bottled Bay Cottage", shipper="SAM", zone="SC1", product_class=4, aq=11_000, soq=90, kind="lpg")
    stage.add_site("One of a Kind Refinery", shipper="MOC", zone="SC1", kind="unique")
    stage.on(REGISTERED, lambda: stage.load("supply-points", [site.row() for site in aside.sites]), order=11)
    stage.on(WINTER.start, partial(_read_once, stage, lodge, laundry, bothy))
    stage.on(CHECKED, partial(_check, stage), order=35)
    stage.on(RAISED, partial(must_reads.review, RAISED))
    stage.on(VISITED, partial(_visit, stage, lodge, laundry))

    rivals = [site for site in stage.sites if site.shipper != "ACM" and site.name.endswith("Hospital")]
    stage.on(CONSIDERED, partial(_consider, stage, rivals[0]))
    stage.on(TODAY, partial(_shop, rivals[0], next(site for site in stage.sites if _is_rivals_school(site))))


def _is_rivals_school(site: DemoSite) -> bool:
    return site.shipper != "ACM" and site.name.endswith("School")


def _read_once(stage: Stage, *sites: DemoSite) -> None:
    meter = {"effective_from": REGISTERED, "dials": 5, "units": "m3"}
    stage.load("meters", [{"mprn": site.mprn, "serial": f"G{site.mprn[:8]}", **meter} for site in sites])
    read = {"read_date": WINTER.start, "index": 41_200, "received_on": WINTER.start}
    stage.load("reads", [{"mprn": site.mprn, **read} for site in sites])


def _check(stage: Stage) -> None:
    """Half of the Class 1 loggers are checked, and agree with their meters. The others will fall overdue."""
    sites = [site.mprn for site in stage.sites if site.product_class == 1][:6:2]
    rows: list[Row] = [
        {"mprn": read.site_id, "read_date": CHECKED, "index": read.index, "type": "check", "received_on": CHECKED}
        for read in MeterRead.objects.filter(site__in=sites, read_date=CHECKED, type="actual")
    ]
    stage.load("reads", rows)


def _visit(stage: Stage, locked: DemoSite, reached: DemoSite) -> None:
    user, queue = stage.user(Role.TRANSPORTER), MustRead.objects.open()
    priority.set_status(locked.mprn, priority=False, needs=["hearing"], as_of=VISITED, shipper=locked.shipper)
    visits.record_failed_visit(queue.get(site=locked.mprn), "The gate was locked. Card left.", as_of=VISITED, user=user)
    visits.record_read(queue.get(site=reached.mprn), {"read_date": VISITED, "index": 43_815}, as_of=VISITED, user=user)


def _consider(stage: Stage, hospital: DemoSite) -> None:
    priority.set_status(hospital.mprn, priority=True, needs=[], as_of=CONSIDERED, shipper=hospital.shipper)
    asked = history_requests.ask(hospital.mprn, "ACM", "The estates office has invited a tender.", as_of=CONSIDERED)
    history_requests.grant(asked, as_of=CONSIDERED, user=stage.user(Role.OPERATOR))
    consumption.shown_to(ShipperScope("ACM", CONSIDERED), hospital.mprn)


def _shop(hospital: DemoSite, school: DemoSite) -> None:
    shipper_changes.request_change(hospital.mprn, "ACM", date(2026, 5, 1), postcode="", as_of=TODAY)
    history_requests.ask(school.mprn, "ACM", "The bursar has asked us for a price.", as_of=TODAY)
