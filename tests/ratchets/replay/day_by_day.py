"""docs/rules.md for one DM site, done the slow way: every day in turn, in dicts by day.

It is a second opinion on `ratchets.rules`, so it takes nothing from there. Keep it plain.
"""

from collections import defaultdict, namedtuple
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from types import SimpleNamespace

from common.calendar import add_business_days, add_months, is_business_day
from tests.paper import book

DAY = timedelta(days=1)
NEVER = date(2099, 1, 1)
DEFAULTS = {
    "pmc_rules": True,
    "incentive": Decimal(0),
    "reductions": "slice",
    "shipper_change": "ignore",
    "soft_landing_months": 12,
    "premium_uplift": Decimal("0.1"),
    "breach_multiplier": Decimal(1),
}
REGIMES = {"0619B": {"incentive": Decimal("0.1")}, "0665": {"reductions": "stop", "shipper_change": "curtail"}}
Booked = namedtuple("Booked", "old new asked_on revised referred", defaults=(False, False))


def between(first, last):
    return [first + DAY * n for n in range((last - first).days + 1)]


def first_of(day):
    return day.replace(day=1)


def october_before(day):
    return date(day.year - (day.month < 10), 10, 1)


def penny(pence):
    return int(Decimal(pence).quantize(Decimal(1), ROUND_HALF_UP))


def rate(site, code, soq):
    return Decimal(book().tariff(site.day, site.exit_zone, site.aq).rate(code, soq)) / 10_000


def daily(site, codes, soq):
    return sum(soq * rate(site, code, soq) for code in codes)


class Model:
    """`rule_sets` maps each 1st of a month to a regime and whichever parameters are given."""

    def __init__(self, rows, revisions, actuals, rule_sets, last):
        self.rows, self.revisions, self.actuals, self.rule_sets = rows, revisions, actuals, rule_sets
        self.days = between(rows[0].effective_from, last)
        self.site, self.soq, self.cap, self.charged = {}, {}, {}, {}
        self.bookings, self.ratchets, self.referred = defaultdict(list), {}, []
        self.peaks, self.premiums, self.covered = {}, {}, defaultdict(int)
        self.lines = defaultdict(int)
        """Pence by month, shipper and code."""
        self.read_the_register()
        self.follow_the_soq()
        self.find_covered_months()
        self.follow_the_charged_soq()
        self.charge_premiums()
        self.charge_events()

    def rules(self, day):
        given = self.rule_sets[max((start for start in self.rule_sets if start <= day), default=min(self.rule_sets))]
        return SimpleNamespace(**DEFAULTS | REGIMES.get(given["regime"], {}) | given)

    def read_the_register(self):
        rows = {row.effective_from: row for row in self.rows}
        held, before = {"status": "live", "seasonal_from": None, "seasonal_to": None}, None
        for day in self.days:
            row = rows.get(day)
            held |= {name: value for name, value in row._asdict().items() if value is not None} if row else {}
            site = self.site[day] = SimpleNamespace(**held, day=day, row=row, rules=self.rules(day))
            site.dm = site.product_class in (1, 2)
            site.holds = site.dm and site.status == "live"
            site.pays = site.holds and (not site.seasonal_from or site.seasonal_from <= day <= site.seasonal_to)
            site.became_dm = site.dm and not (before and before.dm)
            site.holds_since = before.holds_since if before and before.holds else day
            site.shipper_since = before.shipper_since if before and before.shipper == site.shipper else day
            site.moved = before and before.moved
            site.last_dm = day if site.dm and site.status != "ended" else before.last_dm if before else date.min
            site.returned = site.became_dm and before and before.last_dm >= add_months(day, -12)
            if site.became_dm:
                site.moved = day if before and site.product_class == 2 and not site.returned else None
            site.landed = add_months(site.moved, site.rules.soft_landing_months) if site.moved else date.min
            site.soft = day < site.landed
            site.uncapped = site.rules.regime == "0619A" and site.aq <= 73_200
            site.under_0684 = site.rules.pmc_rules and day.month not in (5, 6, 7, 8) and not site.uncapped
            before = site

    def follow_the_soq(self):
        soq = booked = shq = stated = None
        due = defaultdict(list)
        for day in self.days:
            site, row = self.site[day], self.site[day].row
            if day - DAY in self.ratchets:
                soq = self.ratchets[day - DAY].new
            if not site.dm:
                continue
            as_revision = bool(row and row.notified_on and (site.returned if site.became_dm else row.soq))
            if as_revision and site.soq < soq and day.month not in (10, 11, 12, 1):
                if site.became_dm:
                    self.bookings[day].append(Booked(soq, soq, row.notified_on))
            else:
                if site.became_dm or (row and row.soq):
                    self.bookings[day].append(Booked(soq, site.soq, row.notified_on, as_revision))
                    soq, booked, stated = site.soq, site.soq, None
                if site.became_dm or (row and row.shq):
                    shq = site.shq
                if row and row.pmsoq:
                    stated = row.pmsoq
            asked = [each for each in self.revisions if each.requested_on == day]
            while due[day] or asked:
                if not due[day]:
                    revision = asked.pop(0)
                    if not site.holds:
                        continue
                    referred = not site.uncapped and revision.soq > max(soq, stated or min(2 * booked, 16 * shq))
                    self.referred += [revision] * referred
                    due[takes_effect(revision, referred)].append((revision, referred))
                    continue
                revision, referred = due[day].pop(0)
                if not site.holds or (revision.soq < soq and day.month not in (10, 11, 12, 1)):
                    continue
                self.bookings[day].append(Booked(soq, revision.soq, revision.requested_on, True, referred))
                soq, booked, shq = revision.soq, revision.soq, revision.shq or shq
                stated = soq if referred else None
            self.soq[day] = soq
            cap = self.cap[day] = None if site.uncapped else max(soq, stated or min(2 * booked, 16 * shq))
            kwh = self.actuals.get(day, 0)
            breach = site.under_0684 and kwh > cap
            if site.pays and kwh > soq and (site.seasonal_from or day.month not in (6, 7, 8, 9) or breach):
                self.ratchets[day] = SimpleNamespace(kwh=kwh, old=soq, new=min(kwh, cap or kwh), breach=breach)

    def in_window(self, day):
        return self.site[day].under_0684 and any(window_is_open(each, day) for each in self.referred)

    def find_covered_months(self):
        for day, ratchet in self.ratchets.items():
            if ratchet.breach and not self.in_window(day) and not self.site[day].soft:
                peak = self.peaks.get(first_of(day))
                if not peak or ratchet.kwh > self.ratchets[peak].kwh:
                    self.peaks[first_of(day)] = day

    def follow_the_charged_soq(self):
        changes = []
        for day in self.days:
            if day - DAY in self.ratchets:
                changes.append((charged_from(day - DAY), self.ratchets[day - DAY].new))
            for booking in self.bookings[day]:
                waits = booking.referred and first_of(day) in self.peaks
                changes.append((add_months(first_of(day), 1) if waits else day, booking.new))
            if day in self.soq:
                self.charged[day] = [soq for start, soq in changes if start <= day][-1]

    def charge_premiums(self):
        owed = defaultdict(Decimal)
        for day in self.days:
            site = self.site[day]
            if not site.pays or not site.under_0684 or site.soft or first_of(day) in self.peaks:
                continue
            asked = [
                each.soq
                for each in self.referred
                if window_is_open(each, day) and (is_business_day(day) or (each.accepted_on or NEVER) <= day)
            ]
            if asked:
                self.premiums[day] = max(asked)
                wanted = (1 + site.rules.premium_uplift) * daily(site, ("ZCA", "CCA"), max(asked))
                owed[first_of(day), site.shipper] += wanted - daily(site, ("ZCA", "CCA"), self.charged[day])
        for (month, shipper), pence in owed.items():
            self.lines[month, shipper, "PDC"] += penny(max(0, pence))

    def charge(self, site, code, pence):
        self.lines[first_of(site.day), site.shipper, code] += penny(pence)

    def top_up(self, site, codes, levels):
        total = 0
        for day, level in levels.items():
            paid = max(self.charged[day], self.covered[day], self.premiums.get(day, 0))
            if paid < level:
                total += daily(site, codes, level) - daily(site, codes, paid)
        return max(0, total)

    def cover(self, levels):
        for day, level in levels.items():
            self.covered[day] = max(self.covered[day], level)

    def charge_events(self):
        reductions = []
        for day in self.days:
            site = self.site[day]
            for booking in self.bookings[day]:
                if booking.revised and booking.new < booking.old:
                    reductions.append((day, booking.old))
                elif booking.revised:
                    self.reconcile(site, booking, reductions)
            if day in self.ratchets:
                self.charge_ratchet(site, self.ratchets[day], reductions)

    def reconcile(self, site, change, reductions):
        if change.new == change.old:
            return
        since = max(october_before(site.day), self.days[0])
        own = [(on, soq) for on, soq in reductions if on >= since and self.site[on].shipper == site.shipper]
        levels = {}
        for day in between(since, site.day - DAY):
            given_up = [soq for on, soq in own if on <= day]
            if given_up and self.site[day].pays:
                levels[day] = min(change.new, max(given_up))
        self.charge(site, "CRC", self.top_up(site, ("ZCA", "CCA"), levels))
        self.cover(levels)

    def ratchet_period(self, site, reductions):
        starts = [site.seasonal_from or october_before(site.day), site.holds_since]
        if not site.soft:
            starts.append(site.landed)
        if site.rules.shipper_change == "curtail":
            starts.append(site.shipper_since)
        if site.rules.reductions == "stop":
            starts += [day for day, _ in reductions]
        last = site.day
        while last + DAY < charged_from(site.day) and self.site[last + DAY].pays and not self.bookings[last + DAY]:
            last += DAY
        return between(max(starts), min(last, site.seasonal_to or NEVER))

    def charge_ratchet(self, site, ratchet, reductions):
        day, regime = site.day, site.rules.regime
        period = self.ratchet_period(site, reductions)
        if self.peaks.get(first_of(day)) == day:
            opening = next(self.soq[each] for each in between(first_of(day), day) if each in self.soq)
            added = daily(site, ("ZCA", "CCA"), ratchet.kwh) - daily(site, ("ZCA", "CCA"), opening)
            self.charge(site, "PMC", max(0, site.rules.breach_multiplier * 365 * added))
        elif first_of(day) in self.peaks or site.soft or self.in_window(day):
            pass
        elif regime in ("0619", "0619B") or (regime == "0665" and site.product_class == 2):
            levels = dict.fromkeys(period, ratchet.kwh if regime == "0619B" else ratchet.new)
            parts = {line: self.top_up(site, [code], levels) for line, code in BACK_CHARGES.items()}
            for line, pence in (parts | {"RIC": site.rules.incentive * sum(parts.values())}).items():
                self.charge(site, line, pence)
            self.cover(levels)
        elif site.uncapped:
            self.reconcile(site, ratchet, reductions)
            levels = dict.fromkeys(between(day, period[-1]), ratchet.new)
            self.charge(site, "EXC", self.top_up(site, ("ZCA", "CCA", "ECN"), levels))
        else:
            self.reconcile(site, ratchet, reductions)
            for line, code in (("SRA", "ZCA"), ("ZRA", "CCA")):
                self.charge(site, line, (ratchet.kwh - ratchet.old) * 2 * 365 * rate(site, code, ratchet.kwh))
        self.cover(dict.fromkeys(period, ratchet.new))

    def low_bookings(self):
        """The SOQ and the highest actual, by the day of each booking that is below it."""
        found = {}
        for day in self.days:
            for booking in self.bookings[day][-1:]:
                since = add_months(booking.asked_on or day, -12)
                peak = max((kwh for on, kwh in self.actuals.items() if since <= on < day), default=0)
                if peak > booking.new:
                    found[day] = (booking.new, peak)
        return found

    def capacity_lines(self, month):
        """(shipper, code, first day, last day, pence) for each stretch with one shipper, charged SOQ and rate."""
        stretches = defaultdict(list)
        for day in between(month, add_months(month, 1) - DAY):
            site = self.site.get(day)
            for code in ("ZCA", "CCA", "ECN", "CFI", "LRD" if site and site.sector == "D" else "LRI"):
                if site and site.pays:
                    soq = self.charged[day]
                    runs = stretches[site.shipper, code, soq, rate(site, code, soq)]
                    if runs and runs[-1][-1] == day - DAY:
                        runs[-1].append(day)
                    else:
                        runs.append([day])
        lines = [
            (shipper, code, run[0], run[-1], penny(len(run) * (1 if code == "CFI" else soq) * pence))
            for (shipper, code, soq, pence), runs in stretches.items()
            for run in runs
        ]
        return sorted(line for line in lines if line[-1])


BACK_CHARGES = {"SRA": "ZCA", "ZRA": "CCA", "ERA": "ECN"}


def charged_from(ratchet_day):
    return add_months(first_of(ratchet_day + DAY * 5), 1)


def takes_effect(revision, referred):
    done = revision.decided_on if revision.outcome == "approved" else revision.completed_on
    day = done + DAY if done else NEVER
    if not referred:
        day = revision.effective_from or (day if done else revision.requested_on)
    return NEVER if revision.outcome == "rejected" or (revision.withdrawn_on or NEVER) < day else day


def window_is_open(revision, day):
    if day <= revision.requested_on or day > (revision.withdrawn_on or NEVER):
        return False
    if revision.withdrawn_on and revision.withdrawn_on < (revision.decided_on or NEVER):
        return False
    if not revision.outcome:
        return True
    if revision.outcome != "site-works":
        return day <= revision.decided_on
    if revision.accepted_on and day >= revision.accepted_on:
        return day <= (revision.completed_on or NEVER)
    return day <= max(add_business_days(revision.requested_on, 48), add_business_days(revision.decided_on, 36))
