"""Queries at each stage, from one that has just come in to one that has been credited."""

from datetime import date

from django.core.files.base import ContentFile

from billing.models import Line
from billing.models.queries import Query
from billing.services.queries import concessions, corrections, queries
from billing.services.queries.correctable_facts import GROUNDS
from billing.services.queries.messages import Actor, Files
from common.roles import Role
from pawl.demo.stage import DemoSite, Stage
from ratchets.models import Ratchet
from settlement.models import DailyQuantity


class _Case:
    """A site with one ratchet, and the query on it."""

    def __init__(self, stage: Stage, name: str, shipper: str, gas_day: date, kwh: int) -> None:
        self.stage, self.gas_day = stage, gas_day
        self.site: DemoSite = stage.add_site(name, shipper=shipper)
        self.site.fixed_days[gas_day] = kwh
        self.shipper = Actor.of_shipper(shipper, f"{shipper} billing system")

    @property
    def query(self) -> Query:
        return Query.objects.get(site=self.site.mprn)

    def raised(self, day: date, reason: str, *, code: str = "", files: Files = ()) -> None:
        def scene() -> None:
            lines = Line.objects.filter(site=self.site.mprn, code=code)
            subject = lines.get() if code else Ratchet.objects.get(site=self.site.mprn, gas_day=self.gas_day)
            queries.raise_query(subject, self.shipper, day, reason=reason, files=files)

        self.stage.on(day, scene)

    def step(self, day: date, name: str, text: str = "") -> None:
        def scene() -> None:
            actor = self.shipper if name == "escalate" else Actor.of_user(self.stage.user(Role.OPERATOR))
            queries.take_step(self.query, name, actor, day, text)

        self.stage.on(day, scene)


def tell(stage: Stage) -> None:
    _corrected(stage)
    _awaiting_approval(stage)

    disputed = _Case(stage, "Stubborn Brickworks", "SAM", date(2026, 1, 7), 131_000)
    disputed.raised(date(2026, 3, 9), "The site ran one extra kiln for a day. Four months of back-charge is too much.")
    disputed.step(date(2026, 3, 10), "investigate")
    disputed.step(date(2026, 3, 17), "reject", "The quantity is an actual read, and the charge follows the Code.")
    disputed.step(date(2026, 3, 30), "escalate", "We were not warned that the booking was close to being exceeded.")

    overdue = _Case(stage, "Patience Potteries", "MOC", date(2026, 1, 9), 112_000)
    overdue.raised(date(2026, 3, 16), "We make the Ratchet Period 92 days. Please show how you count it.", code="SRA")
    overdue.step(date(2026, 3, 17), "investigate")

    fresh = _Case(stage, "Doubtful Dyeworks", "ACM", date(2025, 12, 17), 140_000)
    log = ContentFile(b"gas_day,site_log_kwh\n2025-12-16,88400\n2025-12-17,91000\n2025-12-18,87950\n", "site-log.csv")
    fresh.raised(date(2026, 4, 7), "The site's own log shows 91,000 kWh on 17 December, not 140,000.", files=[log])


def _corrected(stage: Stage) -> None:
    case, day = _Case(stage, "Misread Creamery", "DUM", date(2025, 11, 18), 164_000), date(2026, 1, 21)
    case.raised(date(2026, 1, 12), "The datalogger sent two days' gas as one.")
    case.step(date(2026, 1, 13), "investigate")
    case.step(date(2026, 1, 13), "ask", "Please send the engineer's report.")
    answered = date(2026, 1, 19)
    report = ContentFile(b"Logger restarted on 18 Nov 2025. True quantity for that day: 82,000 kWh.\n", "report.txt")
    stage.on(answered, lambda: queries.reply(case.query, case.shipper, answered, "Here it is.", files=[report]))

    def correct() -> None:
        fact = DailyQuantity.objects.get(site=case.site.mprn, gas_day=case.gas_day)
        edit = corrections.Edit(GROUNDS["quantities"].rows, {"kwh": 82_000}, fact)
        reason = "The engineer's report confirms 82,000 kWh."
        corrections.apply(case.query, edit, stage.user(Role.OPERATOR), day, reason=reason)

    stage.on(day, correct)
    case.step(day, "uphold", "There was no ratchet. Its charges will be credited.")


def _awaiting_approval(stage: Stage) -> None:
    case, day = _Case(stage, "Good Neighbour Boilers", "FIC", date(2026, 1, 8), 121_000), date(2026, 4, 2)
    case.raised(date(2026, 3, 27), "The network asked the site to take more gas that day, for a pressure test.")
    case.step(date(2026, 3, 30), "investigate")
    reason = "The network confirms that it asked for the test."
    stage.on(day, lambda: concessions.propose_waiver(case.query, stage.user(Role.OPERATOR), day, reason=reason))
