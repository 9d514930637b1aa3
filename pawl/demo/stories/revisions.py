"""A referral at every stage, and a rise after a reduction."""

from collections.abc import Callable
from datetime import date
from typing import Any

from common.roles import Role
from pawl.demo.stage import TODAY, DemoSite, Stage
from ratchets.models import CapacityRevision
from ratchets.rules.replay.facts import APPROVED, REJECTED, SITE_WORKS
from ratchets.services.revisions import deadlines, quotations, revisions


def tell(stage: Stage) -> None:
    def ask(site: DemoSite, day: date, soq: int) -> None:
        by = stage.user
        stage.on(day, lambda: revisions.request(site.mprn, soq, shq=soq // 7, by=by(Role.OPERATOR), as_of=day))

    def referred(name: str, day: date, shipper: str, zone: str, soq: int = 100_000) -> DemoSite:
        site = stage.add_site(name, shipper=shipper, zone=zone, aq=soq * 150, soq=soq)
        ask(site, day, soq * 26 // 10)
        return site

    def take(
        site: DemoSite, day: date, step: Callable[..., object], role: Role = Role.TRANSPORTER, **more: Any
    ) -> None:
        its = CapacityRevision.objects.filter(site=site.mprn)
        stage.on(day, lambda: step(its.get(), by=stage.user(role), as_of=day, **more))

    def quote(site: DemoSite, decided: date, day: date, scope: str, pounds: int, lead_time_days: int) -> None:
        take(site, decided, revisions.assess, outcome=SITE_WORKS, note="The supply cannot carry the new hourly rate.")
        take(site, day, quotations.issue, scope=scope, price_pence=pounds * 100, lead_time_days=lead_time_days)

    overdue = referred("Longwait Galvanising", date(2026, 3, 16), "ACM", "EA1")
    overdue.fixed_days[date(2026, 3, 24)] = 214_000
    referred("Fresh Start Creamery", date(2026, 4, 2), "MOC", "NW1", 45_000)
    referred("Over the Border Distillery", date(2026, 3, 30), "SAM", "SC1", 80_000)

    unquoted = referred("Drawing Board Ceramics", date(2026, 3, 9), "DUM", "EA2", 60_000)
    take(unquoted, date(2026, 3, 24), revisions.assess, outcome=SITE_WORKS, note="The meter is too small.")

    closing = referred("Eleventh Hour Dyeworks", date(2026, 2, 3), "FIC", "NW1", 70_000)
    closing.fixed_days[date(2026, 2, 2)] = 148_000
    quote(closing, date(2026, 2, 18), date(2026, 3, 9), "Fit a larger regulator and rotary meter.", 38_400, 45)

    digging = referred("Open Trench Brickworks", date(2025, 12, 15), "ACM", "EA2", 120_000)
    digging.fixed_days[date(2026, 1, 8)] = 265_000
    quote(digging, date(2026, 1, 5), date(2026, 1, 21), "Lay 420 m of 180 mm main, and a new service.", 126_500, 75)
    take(digging, date(2026, 2, 9), quotations.accept, Role.OPERATOR, note="Purchase order 4471.")

    finished = referred("Job Done Cannery", date(2025, 10, 6), "DUM", "EA1")
    quote(finished, date(2025, 10, 21), date(2025, 11, 7), "Replace the inlet valve and regulator.", 42_500, 60)
    take(finished, date(2025, 11, 24), quotations.accept, Role.OPERATOR)
    take(finished, date(2026, 1, 20), quotations.complete)

    expired = referred("Cold Feet Foundry", date(2025, 10, 13), "SAM", "NW1", 30_000)
    quote(expired, date(2025, 10, 28), date(2025, 11, 14), "Reinforce 1.1 km of the feeding main.", 310_000, 180)

    approved = referred("Twelve Days Turkeys", date(2025, 11, 3), "MOC", "EA1")
    take(approved, date(2025, 11, 19), revisions.assess, outcome=APPROVED)
    rejected = referred("End of the Line Pottery", date(2026, 1, 12), "FIC", "EA2", 25_000)
    take(rejected, date(2026, 1, 23), revisions.assess, outcome=REJECTED, note="The pressure at peak is too low.")

    waverer = stage.add_site("Second Thoughts Sawmill", shipper="MOC", zone="EA2")
    waverer.ceiling, waverer.fixed_days[date(2025, 10, 8)] = 70_000, 84_000  # So its reduction is a low booking.
    ask(waverer, date(2025, 10, 14), 70_000)
    ask(waverer, date(2026, 1, 31), 90_000)

    stage.on(TODAY, lambda: deadlines.check_deadlines(TODAY), order=60)
