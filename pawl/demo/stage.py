"""What the demo's stories share: its dates, its sites and their gas, its log-ins, and its calendar of scenes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from random import Random

from django.contrib.auth.models import User

from common.periods import Period
from common.roles import Role
from common.services.loading import KINDS, LoadResult, load_rows
from pawl.demo.weather import demand_shape, temperature
from register.rules.mprn import check_digits

REGISTERED = date(2025, 4, 1)
TODAY = date(2026, 4, 9)
"""The demo's clock stands still here, the day after March's Capacity run was drafted."""
WINTER = Period(date(2025, 10, 1), TODAY)

SHIPPERS = {
    "ACM": "Acme Example Gas Ltd",
    "DUM": "Dummy Energy Trading plc",
    "FIC": "Fictional Fuels Ltd",
    "MOC": "Mock Turtle Gas Ltd",
    "SAM": "Sample Shipping Co Ltd",
}
ZONES = {"EA1": "EA", "EA2": "EA", "NW1": "NW", "SC1": "SC"}
"""The exit zones in use, and their LDZs."""
LOG_INS = {
    Role.OPERATOR: "operator",
    Role.APPROVER: "approver",
    Role.FINANCE: "finance",
    Role.TRANSPORTER: "transporter",
    Role.AUDITOR: "auditor",
}
TRANSPORTER_NETWORKS = ("EE", "NW")


@dataclass
class DemoSite:
    mprn: str
    name: str
    shipper: str
    zone: str
    product_class: int
    aq: int
    soq: int
    heating_share: float
    more: dict[str, object]
    """Further cells of its first row in the register."""
    fixed_days: dict[date, int] = field(default_factory=dict)
    """kWh on the days that a story needs."""
    ceiling: int | None = None

    def kwh(self, day: date) -> int:
        """The gas that it really took."""
        if day in self.fixed_days:
            return self.fixed_days[day]
        shape = demand_shape(temperature(ZONES[self.zone], day), self.heating_share)
        weekend = 0.85 if day.weekday() >= 5 and self.more.get("sector") != "D" else 1.04
        kwh = round(self.aq / 365 * shape * weekend * Random(f"{self.mprn} {day}").uniform(0.95, 1.05))
        return kwh if self.ceiling is None else min(kwh, self.ceiling)

    def row(self) -> dict[str, object]:
        row: dict[str, object] = {"mprn": self.mprn, "effective_from": REGISTERED, "name": self.name}
        row |= {"shipper": self.shipper, "exit_zone": self.zone, "class": self.product_class, "aq": self.aq}
        return row | {"soq": self.soq, "shq": self.soq // 7 if self.product_class <= 2 else None} | self.more


Scene = Callable[[], object]


@dataclass
class Stage:
    sites: list[DemoSite] = field(default_factory=list)
    scenes: list[tuple[date, int, Scene]] = field(default_factory=list)

    def add_site(
        self,
        name: str,
        *,
        shipper: str = "ACM",
        zone: str = "EA1",
        product_class: int = 2,
        aq: int = 15_000_000,
        soq: int = 100_000,
        heating_share: float = 0.35,
        scripted: bool = True,
        **more: object,
    ) -> DemoSite:
        """A `scripted` site stays within its first SOQ, except on its `fixed_days`."""
        draw = Random(name)
        stem = str(draw.randrange(70_000_000, 94_000_000))
        site = DemoSite(stem + check_digits(stem), name, shipper, zone, product_class, aq, soq, heating_share, more)
        site.ceiling = soq if scripted else None
        self.sites.append(site)
        return site

    def on(self, day: date, scene: Scene, order: int = 50) -> None:
        """Scenes are played by day, and then by `order`: the register is 10, gas 30, and billing 80."""
        self.scenes.append((day, order, scene))

    def user(self, role: Role) -> User:
        return User.objects.get(username=LOG_INS[role])

    def load(self, kind: str, rows: list[dict[str, object]], reason: str = "") -> LoadResult:
        return load_rows(KINDS[kind], rows, source=f"Demo {kind}", user=self.user(Role.OPERATOR), reason=reason)

    def change(self, site: DemoSite, effective_from: date, **cells: object) -> None:
        """On that day, change the site in the register."""
        blanks = dict.fromkeys(("shipper", "exit_zone", "class", "aq"))
        row = {"mprn": site.mprn, "effective_from": effective_from, **blanks, **cells}
        self.on(effective_from, lambda: self.load("supply-points", [row]), order=15)
