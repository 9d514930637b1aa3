"""Fits the demo's meters, and sends their reads a month at a time."""

from collections import deque
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from random import Random

from common.calendar import months
from common.errors import Refusal
from common.periods import DAY, Period
from common.roles import Role
from pawl.demo.meters import DemoMeter, Row
from pawl.demo.stage import REGISTERED, TODAY, WINTER, DemoSite, Stage
from register.rules.registration import MONTHLY_READ_ABOVE_AQ
from register.services.sites.class_1_threshold import notify_shippers
from settlement.rules.reads.meter_point import MeterPoint, Read
from settlement.rules.reads.tolerances import Grade, ToleranceTest
from settlement.services.reads import gathering
from settlement.services.reads.submitting import Result, submit_reads
from settlement.services.reads.transfers import estimate_transfers

Taken = tuple[Row, Period, int]
EXCHANGED_ON = date(2026, 2, 11)
RESYNCHRONISED_ON = date(2026, 1, 22)
SWITCHED_ON = date(2026, 1, 19)


@dataclass
class Round:
    """The meters, and what goes amiss in reading them."""

    stage: Stage
    meters: dict[str, DemoMeter] = field(default_factory=dict)
    missed: dict[str, Period] = field(default_factory=dict)
    late: dict[str, Period] = field(default_factory=dict)
    exchanges: dict[str, DemoMeter] = field(default_factory=dict)
    drifts: dict[str, int] = field(default_factory=dict)
    """By how much of its index a meter is found to be ahead of its datalogger."""

    def fit(self) -> None:
        for site in self.stage.sites:
            self.meters.setdefault(site.mprn, DemoMeter.of(site, _first_read(site)))
        self.stage.load("meters", [meter.row() for meter in (*self.meters.values(), *self.exchanges.values())])

    def read(self, dates: Period) -> None:
        taken = {site.mprn: deque(self._read_site(site, dates)) for site in self.stage.sites}
        shared = gathering.reference_data()
        while taken := {mprn: reads for mprn, reads in taken.items() if reads}:
            points = gathering.meter_points(dict.fromkeys(taken, (dates.last, dates.last)), shared)
            rows = [row for mprn, reads in taken.items() for row in _validated(reads, points[mprn])]
            for result in self.send(rows, dates.last):
                if result.status != "accepted":
                    raise Refusal(f"The demo's read of {result.mprn} on {result.read_date} failed: {result.reason}")

    def send(self, rows: list[Row], as_of: date) -> list[Result]:
        return submit_reads(rows, as_of=as_of, source="Demo reads", user=self.stage.user(Role.OPERATOR))

    def _read_site(self, site: DemoSite, dates: Period) -> list[Taken]:
        taken = []
        for day in _read_dates(site, dates):
            if day in self.missed.get(site.mprn, ()):
                continue
            taken.append(self.meters[site.mprn].read(day))
            if day == RESYNCHRONISED_ON and site.mprn in self.drifts:
                meter = self.meters[site.mprn]
                meter.index += self.drifts[site.mprn]
                row, days, kwh = meter.read(day)
                taken.append(({**row, "type": "check"}, days, kwh))
            if day == EXCHANGED_ON and site.mprn in self.exchanges:
                self.meters[site.mprn] = self.exchanges[site.mprn]
                taken.append(self.meters[site.mprn].read(day))
            if site.product_class != 3:  # Those come in a batch at the month's end.
                taken[-1][0]["received_on"] = day + DAY * 2 * (day in self.late.get(site.mprn, ()))
        for row, days, _ in taken:
            row.setdefault("received_on", dates.last if site.product_class == 3 else days.end)
        return taken


def meter(stage: Stage) -> None:
    reading = Round(stage)
    _add_mishaps(stage, reading)
    stage.on(REGISTERED, reading.fit, order=20)
    for days in WINTER.split(months(WINTER.start, WINTER.last)):
        dates = Period(REGISTERED if days.start == WINTER.start else days.start + DAY, days.end + DAY)
        stage.on(days.end, partial(reading.read, dates), order=30)
    stage.on(SWITCHED_ON, partial(estimate_transfers, SWITCHED_ON))
    stage.on(TODAY, partial(notify_shippers, TODAY))


def _first_read(site: DemoSite) -> date:
    return REGISTERED if site.product_class == 4 else WINTER.start


def _read_dates(site: DemoSite, dates: Period) -> list[date]:
    if site.product_class < 4:
        return list(dates & Period(WINTER.start, dates.end))
    draw = Random(f"round {site.mprn}")
    every, month, day_of_month = 1 if site.aq > MONTHLY_READ_ABOVE_AQ else 6, draw.randrange(6), draw.randint(2, 28)
    return [day for day in dates if day == REGISTERED or (day.day == day_of_month and (day.month - month) % every == 0)]


def _validated(reads: deque[Taken], point: MeterPoint) -> list[Row]:
    """The reads whose flags a careful shipper can be sure of. One that seems to need it may follow a ratchet."""
    rows: list[Row] = []
    while reads:
        row, days, kwh = reads[0]
        ends = (Read(day, "", "actual", 0, 0, False, "", day) for day in (days.start, days.end))
        trial = point.trial(next(ends), next(ends), kwh) if days else None
        unusual = isinstance(trial, ToleranceTest) and trial.grade is not Grade.WITHIN
        if unusual and rows:
            break
        reads.popleft()
        if point.stretches_around(days.end):
            rows.append({**row, "override": unusual})
    return rows


def _add_mishaps(stage: Stage, reading: Round) -> None:
    turning = stage.add_site("Full Circle Wire Drawers", shipper="DUM", zone="EA2")
    reading.meters[turning.mprn] = DemoMeter.of(turning, WINTER.start)
    reading.meters[turning.mprn].index = 9_970_000_000

    swapped = stage.add_site("Changeover Carpets", shipper="FIC", zone="NW1")
    reading.exchanges[swapped.mprn] = DemoMeter.of(swapped, EXCHANGED_ON, fitted_on=EXCHANGED_ON)

    patchy = stage.add_site("Weak Signal Smokehouse", shipper="SAM", zone="SC1")
    reading.missed[patchy.mprn] = Period.inclusive(date(2026, 3, 12), date(2026, 3, 12))
    reading.late[patchy.mprn] = Period.inclusive(date(2026, 3, 13), date(2026, 3, 17))

    # November's last days close out on estimates, and the read of 9 December reconciles them.
    silent = stage.add_site("Radio Silence Ceramics", shipper="FIC", zone="EA2")
    reading.missed[silent.mprn] = Period.inclusive(date(2025, 11, 22), date(2025, 12, 8))

    drifting = stage.add_site("Slow Pulse Float Glass", shipper="DUM", product_class=1, aq=70_000_000, soq=400_000)
    reading.drifts[drifting.mprn] = 450_000

    grown = stage.add_site("Growth Spurt Plasterboard", shipper="MOC", aq=56_000_000, soq=330_000)
    stage.change(grown, date(2026, 4, 1), aq=61_500_000)

    home = {"product_class": 4, "aq": 14_000, "soq": 120, "heating_share": 0.75, "scripted": False}
    mover = stage.add_site("Switchback Cottage", sector="D", **home)  # type: ignore[arg-type]
    stage.change(mover, SWITCHED_ON, shipper="DUM")

    # Each of these sends a bad last read, so its last day is estimated and the read waits in the queue.
    mistakes = {
        "Fat Finger Foods": ("ACM", lambda index: {"index": index + 90_000_000}),
        "Big Order Brickworks": ("ACM", lambda index: {"index": index + 1_100_000}),
        "Backwards Bottling": ("DUM", lambda index: {"index": index // 10}),
        "Mistaken Identity Mills": ("FIC", lambda index: {"serial": "G00000001"}),
        "Belt and Braces Leather": ("MOC", lambda index: {"override": True}),
    }
    sites = {name: stage.add_site(name, shipper=shipper) for name, (shipper, _) in mistakes.items()}
    reading.missed |= {site.mprn: Period.inclusive(TODAY, TODAY) for site in sites.values()}

    def send_mistakes() -> None:
        meters = {name: reading.meters[site.mprn] for name, site in sites.items()}
        reading.send([meter.read(TODAY)[0] | mistakes[name][1](meter.index) for name, meter in meters.items()], TODAY)

    stage.on(TODAY, send_mistakes, order=31)
