"""One site's winter, played through the API. Its true gas is fixed, and the shippers AAA and BBB act as one."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, groupby
from typing import NamedTuple
from unittest.mock import patch

from django.db import transaction

from billing.models import Invoice, Run
from billing.models.queries import Query
from billing.services.accounts.withheld import withheld_pence
from billing.services.runs import effects
from billing.services.runs.positions import positions
from common.calendar import months
from common.periods import DAY, Period
from ratchets.models import LowBooking, Ratchet
from ratchets.rules.replay.timeline import Timeline
from ratchets.services.replay.replays import rule_book, site_facts
from register.models import Registration
from register.services.sites import shipper_changes
from settlement.models import DailyQuantity
from settlement.models.held import HeldChange
from tests import market
from tests.api.client import Api, freeze
from tests.settlement.reads.site import fit

BY_KWH, BY_READS = "7100000008", "7100000109"
OCTOBER, OPENS, BILLED_ON, ENDS = date(2025, 10, 1), date(2025, 11, 1), date(2026, 1, 7), date(2026, 4, 10)
GAS_YEAR = list(months(OCTOBER, date(2026, 9, 1)))
PEAKS = {
    date(2025, 10, 28): 98_000,  # Within the SOQ of 100,000.
    date(2025, 11, 20): 120_000,
    date(2026, 1, 14): 140_000,
    date(2026, 2, 18): 170_000,  # Above the cap of 160,000.
}
GAS = {day: PEAKS.get(day, 70_000) for day in Period(OCTOBER, ENDS)}
INDEX = dict(zip(Period(OCTOBER, ENDS + DAY), accumulate(GAS.values(), initial=0), strict=True))


def build():
    """The market on 1 November, with October's gas sent."""
    for mprn in (BY_KWH, BY_READS):
        market.register(mprn, shq=10_000)
    fit(mprn=BY_READS)
    market.load("ldz-days", [{"ldz": "EA", "gas_day": day, "cv": 36} for day in GAS])
    market.load("quantities", [{"mprn": BY_KWH, "gas_day": day, "kwh": GAS[day]} for day in Period(OCTOBER, OPENS)])
    reads = [{"read_date": day, "received_on": day, "index": INDEX[day]} for day in Period(OCTOBER, OPENS + DAY)]
    market.load("reads", [{"mprn": BY_READS, **read} for read in reads])
    market.bill("2025-10", as_of=OPENS, only="capacity")


class Sequence(NamedTuple):
    """With no steps, it is the honest shipper, which sends each peak on the next day and does nothing else."""

    mprn: str
    regime: str
    steps: tuple = ()

    def without(self, step):
        return self._replace(steps=tuple(one for one in self.steps if one != step))


@dataclass
class Result:
    """How things stand when the winter ends."""

    charges: Counter
    """Pence for the gas year, by event. Capacity has none."""
    withheld_pence: int
    timeline: Timeline
    actuals: dict
    no_actual: set
    held: set
    low_bookings: set
    timely_queries: set
    """The days on which queries were raised that are undecided, and came by the due date of all that they withhold."""
    lowered_a_ratchet: set
    """The steps whose figures did so as they were sent."""
    answers: Counter

    @property
    def payable_pence(self):
        return self.charges.total() - self.withheld_pence


class Winter:
    """The clock stops only on days when somebody has something to do."""

    def __init__(self, mprn):
        self.mprn, self.today, self.sent_until = mprn, OPENS, OPENS
        self.apis = {code: Api(code) for code in ("AAA", "BBB")}
        self.diary: dict[date, list[Callable]] = defaultdict(list)
        self.kept_back, self.first_errors, self.lowered_a_ratchet, self.answers = set(), {}, set(), Counter()

    def on(self, day, action=lambda: None):
        if self.today <= day <= ENDS:
            self.diary[day].append(action)

    def run(self):
        for day in (*(peak + DAY for peak in PEAKS), ENDS):
            self.on(day)
        self.on(BILLED_ON, lambda: market.bill("2025-11", "2025-12", as_of=BILLED_ON, only="capacity"))
        while self.diary:
            self.today = min(self.diary)
            freeze(self.today)
            shipper_changes.register_due(self.today)
            if self._has_news():
                due, self.sent_until = Period(self.sent_until, self.today), self.today
                self.send([day for day in due if day not in self.kept_back], self.first_errors)
            for action in self.diary.pop(self.today):
                action()

    def _has_news(self):
        """Quiet days wait for the next batch, which saves most of the requests."""
        yesterday = self.today - DAY
        return self.today == ENDS or (yesterday in GAS and (yesterday in PEAKS or yesterday in self.first_errors))

    def registration(self, day):
        return Registration.objects.filter(site=self.mprn).on(day).get()

    def post(self, shipper, path, body=None):
        """The answer, or None if it is a refusal."""
        response = self.apis[shipper].post(path, body)
        assert response.status_code in (200, 201, 404, 409, 422), response.content
        self.answers["refused" if response.status_code >= 400 else "answered"] += 1
        return response.json() if response.status_code < 400 else None

    def send(self, days, errors=None, *, as_kwh=False, estimated=False):
        """Each of the days that is DM, from its own shipper, with any error in kWh added to its true gas."""
        errors, spans = errors or {}, list(Registration.objects.filter(site=self.mprn, product_class=2))
        held = [(span.shipper_id, day) for day in days for span in spans if span.start <= day < span.end]
        for shipper, pairs in groupby(held, lambda pair: pair[0]):
            own = [day for _, day in pairs]
            if self.mprn == BY_READS and not as_kwh and not estimated:
                self._send_reads(shipper, own, errors, {span.start for span in spans})
            else:
                rows = [{"gas_day": day, "kwh": GAS[day] + errors.get(day, 0), "estimated": estimated} for day in own]
                self.post(shipper, "quantities/", [{"mprn": self.mprn, **row} for row in rows])

    def _send_reads(self, shipper, days, errors, openings):
        """An error moves gas to or from the days on each side, so that the meter's total stays true."""
        dates = sorted({day + DAY for day in days} | {day for day in days if day in openings or day in errors})
        indexes = {day: INDEX[day] + (errors.get(day - DAY, 0) - errors.get(day, 0)) // 2 for day in dates}
        rows = [{"mprn": self.mprn, "read_date": day, "index": index} for day, index in indexes.items()]
        if answer := self.post(shipper, "reads/", rows):
            codes = [row["code"] for row in answer["rows"]]
            if again := [
                {**row, "override": True} for row, code in zip(rows, codes, strict=True) if code == "MRE01029"
            ]:
                self.post(shipper, "reads/", again)

    def ratchets(self):
        found = Ratchet.objects.not_withdrawn().filter(site=self.mprn).values_list("gas_day", "kwh")
        return Counter(dict(found))

    def result(self):
        runs = [Run(type=Run.Type.CAPACITY.value, month=month) for month in GAS_YEAR]
        position, charges = positions([self.mprn], runs, ENDS)[self.mprn], Counter()
        assert not position.held, position.held
        for place, pence in position.charges.items():
            charges[place.event] += pence
        [(_, facts)], withheld = site_facts([self.mprn]), withheld_pence(ENDS)
        due_on = min(Invoice.objects.filter(pk__in=withheld).values_list("due_on", flat=True), default=ENDS)
        gaps = market.report("missing-actuals", "--mprn", self.mprn, "--from", OCTOBER, "--to", ENDS)
        held = HeldChange.objects.undecided().filter(site=self.mprn)
        return Result(
            charges,
            sum(withheld.values()),
            Timeline(facts, rule_book()),
            dict(DailyQuantity.objects.filter(site=self.mprn, estimated=False).values_list("gas_day", "kwh")),
            {day for gap in gaps for day in Period.inclusive(*map(date.fromisoformat, (gap["from"], gap["to"])))},
            {day for one in held for day in Period.inclusive(one.first_day, one.last_day)},
            set(LowBooking.objects.filter(site=self.mprn).values_list("day", flat=True)),
            set(Query.objects.live().filter(raised_on__lte=due_on).values_list("raised_on", flat=True)),
            self.lowered_a_ratchet,
            self.answers,
        )


def play(sequence, then=lambda result: result):
    """Everything is rolled back. Answers do not price their effect, which no step reads and which triples the time."""
    with transaction.atomic(), patch.dict(effects.MOST_SITES, {effects.CHARGES: 0}):
        if sequence.regime != "0665":
            market.use_regime(sequence.regime, OPENS)
        winter = Winter(sequence.mprn)
        for step in sequence.steps:
            step.plan(winter)
        winter.run()
        found = then(winter.result())
        transaction.set_rollback(True)
    return found
