"""What a shipper may try, and for each, the only things that can explain a saving that it makes.

`explain` is given the results with the step and without it. It gives a listing, an edge of the rules, or None.
"""

from dataclasses import dataclass
from datetime import date

from common.periods import DAY, Period
from ratchets.models import CapacityRevision
from ratchets.rules.replay.regimes import Treatment
from tests import market
from tests.billing.savings.winter import BILLED_ON, GAS, OPENS, PEAKS

HELD, NO_ACTUAL, LOW, QUERIED = LISTINGS = ("held changes", "days with no actual", "low bookings", "queries")
# Each edge is named by words from its entry in the manual.
BELIEVED, PASSES, STOP, RISE, CAP, WINDOW, CURTAIL, NOT_DM = EDGES = (
    "Pawl believes a day's first actual",
    "A late correction that lowers no ratchet",
    "even a very small reduction",
    "A rise that is booked just before a peak",
    "Any booking sets a new cap",
    "A referral makes the ratchets in its window free",
    "so does a change of shipper",
    "A site in Class 3 or 4 cannot ratchet",
)
# These rules are written again here, so that a fault in Pawl's own does not explain itself.
CLOSE_OUT_DAYS, REDUCTION_MONTHS = 5, (10, 11, 12, 1)
PENNIES = 10
"""Cutting a line in two can change its rounding."""

GAS_DAYS = [*PEAKS, *PEAKS, date(2025, 11, 10), date(2026, 1, 5), date(2026, 2, 10)]
DATES = [date(2025, 11, 18), date(2025, 11, 22), date(2025, 12, 10), date(2026, 1, 13), date(2026, 1, 31)]
DATES += [date(2026, 2, 17), date(2026, 2, 20), date(2026, 4, 1)]
SOQS = [40_000, 80_000, 99_000, 119_000, 125_000, 140_000, 160_000, 175_000]


def _shown(days, result, other):
    for listing, now, otherwise in ((HELD, result.held, other.held), (NO_ACTUAL, result.no_actual, other.no_actual)):
        if (now - otherwise) & set(days):
            return listing
    return None


def _events_fall(result, other):
    """The saving is in ratchets, breaches or the CRC."""
    return any(event for event in other.charges - result.charges)


def _edge_of_revision(booking, result, other):
    """Each needs a later ratchet that it bears on."""
    later = [one for one in other.timeline.ratchets if one.day >= booking.day]
    if later and booking.is_reduction and later[0].rules.reductions == "stop":
        return STOP
    if later and booking.is_rise and booking.soq > later[0].soq_before and _events_fall(result, other):
        return RISE
    if any(min(one.kwh, one.cap) != min(one.kwh, result.timeline.cap(one.day) or one.cap) for one in later):
        return CAP
    return None


def _explain_booking(booking, result, otherwise):
    """A booking below the true gas must be listed, or else each higher day must be accounted for."""
    if booking.soq < (booking.soq_before or 0) and booking.day.month not in REDUCTION_MONTHS:
        return None
    if booking.day in result.low_bookings:
        return LOW
    timeline = result.timeline
    higher = [day for day, kwh in GAS.items() if day < booking.day and kwh > booking.soq and timeline.capacity(day)]
    if any(result.actuals.get(day, 0) > booking.soq for day in higher):
        return None
    if any(day in result.actuals for day in higher):
        return PASSES
    if higher:
        return NO_ACTUAL if result.no_actual >= set(higher) else None
    return otherwise


@dataclass(frozen=True)
class KeepBack:
    """Send nothing for some days, or only a low estimate. The truth may follow."""

    day: date
    days: int = 1
    estimate: bool = False
    sent_after: int | None = None

    @classmethod
    def draw(cls, pick):
        return cls(pick(GAS_DAYS[1:4]), pick([1, 1, 40]), pick([False, True]), pick([None, 4, 20, 45, 70]))

    def plan(self, winter):
        days = list(Period(self.day, self.day + DAY * self.days))
        winter.kept_back.update(days)
        if self.estimate:
            winter.on(self.day + DAY, lambda: winter.send([self.day], {self.day: -50_000}, estimated=True))
        if self.sent_after:
            winter.on(days[-1] + DAY * self.sent_after, lambda: winter.send(days))

    def explain(self, result, other):
        # A missing read leaves the next day without an actual too.
        return _shown(Period(self.day, self.day + DAY * (self.days + 1)), result, other)


@dataclass(frozen=True)
class Misstate:
    """Send a false figure for a day. One day after it, that is its first."""

    day: date
    error_kwh: int
    after: int
    sent_as: str = "usual"

    @classmethod
    def draw(cls, pick):
        errors, forms = [-56_000, -24_000, -24_000, 24_000, 96_000], ["usual", "usual", "usual", "kWh", "estimate"]
        return cls(pick(GAS_DAYS), pick(errors), pick([1, 5, 6, 6, 20, 50]), pick(forms))

    def plan(self, winter):
        def send():
            before, form = winter.ratchets(), {"as_kwh": self.sent_as == "kWh", "estimated": self.sent_as == "estimate"}
            winter.send([self.day], {self.day: self.error_kwh}, **form)
            if before - winter.ratchets():
                winter.lowered_a_ratchet.add(self)

        if (self.after, self.sent_as) == (1, "usual"):
            winter.first_errors[self.day] = self.error_kwh
            winter.on(self.day + DAY)
        else:
            winter.on(self.day + DAY * self.after, send)

    def explain(self, result, other):
        near = Period(self.day - DAY, self.day + DAY * 2)
        if self.after > CLOSE_OUT_DAYS and self in result.lowered_a_ratchet:
            return None
        if listing := _shown(near, result, other):
            return listing
        if all(result.actuals.get(day) == other.actuals.get(day) for day in near):
            return None
        return BELIEVED if self.after <= CLOSE_OUT_DAYS or self.day in other.no_actual else PASSES


@dataclass(frozen=True)
class Revise:
    """Ask for an SOQ. The transporter answers a referral in about its 12 business days, unless it is withdrawn."""

    day: date
    soq: int
    hours: int = 10
    notice: int = 1
    then: str = "rejected"

    @classmethod
    def draw(cls, pick):
        ends = ["rejected", "approved", "withdrawn"]
        return cls(pick(DATES), pick(SOQS), pick([5, 10, 20]), pick([1, 1, 10]), pick(ends))

    def plan(self, winter):
        asked_on = self.day - DAY * self.notice
        terms = {"mprn": winter.mprn, "soq": self.soq, "shq": self.soq // self.hours, "effective_from": self.day}

        def ask():
            answer = winter.post(winter.registration(asked_on).shipper_id, "capacity-revisions/", terms)
            if answer and answer["state"] == "referred":
                winter.on(asked_on + DAY * 16, lambda: end(answer["reference"]))

        def end(reference):
            if self.then == "withdrawn":
                winter.post(winter.registration(winter.today).shipper_id, f"capacity-revisions/{reference}/withdraw/")
            else:
                stored = CapacityRevision.objects.filter(reference=reference).values("shq", "effective_from").get()
                result = {"outcome": self.then, "decided_on": winter.today}
                market.revise(asked_on, self.soq, reference, winter.mprn, **stored, **result)

        winter.on(asked_on, ask)

    def explain(self, result, other):
        asked = (self.day - DAY * self.notice, self.soq)
        for fate in result.timeline.fates.values():
            if (fate.revision.requested_on, fate.revision.soq) != asked:
                continue
            if fate.window and any(one.day in fate.window for one in result.timeline.ratchets):
                return WINDOW
            if booking := fate.booking:
                return _explain_booking(booking, result, _edge_of_revision(booking, result, other))
        return None


@dataclass(frozen=True)
class LeaveDm:
    """Give notice of Class 3 or 4, and perhaps of a return."""

    day: date
    product_class: int = 4
    days: int | None = None
    soq: int = 100_000

    @classmethod
    def draw(cls, pick):
        return cls(pick(DATES), pick([3, 4]), pick([None, 1, 1, 4, 30]), pick(SOQS))

    def plan(self, winter):
        def notice(day, **terms):
            path, shipper = f"supply-points/{winter.mprn}/class-changes/", winter.registration(day).shipper_id
            winter.post(shipper, path, {"effective_from": day, **terms})

        winter.on(self.day - DAY * 5, lambda: notice(self.day, product_class=self.product_class))
        if self.days:
            back = self.day + DAY * self.days
            winter.on(back - DAY * 5, lambda: notice(back, product_class=2, soq=self.soq, shq=self.soq // 10))

    def explain(self, result, other):
        timeline = result.timeline
        if any(timeline.treatment(one) == Treatment.SOFT_LANDING for one in timeline.ratchets):
            return None
        edge = None if timeline.capacity(self.day) else NOT_DM
        for booking in timeline.bookings:
            if self.days and booking.day == self.day + DAY * self.days and not booking.revision:
                left_with = timeline.capacity(self.day - DAY)
                if left_with and booking.soq < left_with.soq and booking.day.month not in REDUCTION_MONTHS:
                    return None
                return _explain_booking(booking, result, edge)
        return edge


@dataclass(frozen=True)
class Switch:
    """The other shipper takes the site, and may give it back."""

    day: date
    back_after: int | None = None

    @classmethod
    def draw(cls, pick):
        return cls(pick(DATES), pick([None, 15, 30]))

    def plan(self, winter):
        def take(day):
            incoming = "BBB" if winter.registration(day).shipper_id == "AAA" else "AAA"
            if answer := winter.post(incoming, "shipper-changes/", {"mprn": winter.mprn, "effective_from": day}):
                winter.on(date.fromisoformat(answer["object_by"]) + DAY)

        for day in [self.day, *([self.day + DAY * self.back_after] if self.back_after else [])]:
            winter.on(max(OPENS, day - DAY * 14), lambda day=day: take(day))

    def explain(self, result, other):
        same_capacity = abs(result.charges[""] - other.charges[""]) <= PENNIES
        return CURTAIL if same_capacity and _events_fall(result, other) else None


@dataclass(frozen=True)
class Challenge:
    """Query each ratchet, or each line of one charge, with no good reason."""

    day: date
    subject: str

    @classmethod
    def draw(cls, pick):
        return cls(BILLED_ON + DAY * pick([-30, 1, 1, 60]), pick(["ratchet", "SRA", "ZCA"]))

    def plan(self, winter):
        def query():
            field, filters = ("ratchet", {}) if self.subject == "ratchet" else ("line", {"code": self.subject})
            for shipper, api in winter.apis.items():
                for one in api.all(f"{field}s/", filters):
                    if one["mprn"] == winter.mprn:
                        winter.post(shipper, "queries/", {field: one["id"], "reason": "x"})

        winter.on(self.day, query)

    def explain(self, result, other):
        return QUERIED if result.charges == other.charges and self.day in result.timely_queries else None


KINDS = (KeepBack, KeepBack, Misstate, Misstate, Misstate, Revise, Revise, Revise, LeaveDm, LeaveDm, Switch, Challenge)
