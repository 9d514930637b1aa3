from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from billing.rules.runs.capacity import CapacityPricer
from common.calendar import month_of, months
from ratchets.rules.replay.facts import Revision, lowest_booking
from ratchets.rules.replay.regimes import REGIMES
from tests.paper import book, booked, changed, replayed

OCTOBER = date(2025, 10, 1)


def days(count):
    return st.integers(0, count).map(lambda n: str(OCTOBER + timedelta(n)))


def referral(on, soq, waited):
    requested = date.fromisoformat(on)
    return Revision(f"X{on}", requested, soq, outcome="rejected", decided_on=requested + timedelta(waited))


HISTORIES = st.tuples(
    st.dictionaries(days(240), st.integers(30_000, 260_000), min_size=2, max_size=10),
    st.dictionaries(days(200), st.integers(40_000, 160_000), max_size=4).map(
        lambda bookings: [booked(on, soq) for on, soq in bookings.items()]
    ),
    st.lists(days(200), max_size=2, unique=True).map(
        lambda dates: [changed(on, shipper=f"S{n}") for n, on in enumerate(sorted(dates))]
    ),
    st.lists(st.builds(referral, days(150), st.integers(330_000, 400_000), st.integers(1, 30)), max_size=1),
)
RULES = st.fixed_dictionaries(
    {
        "regime": st.sampled_from(list(REGIMES)),
        "reductions": st.sampled_from(["slice", "stop"]),
        "shipper_change": st.sampled_from(["ignore", "curtail"]),
        "pmc_rules": st.booleans(),
    }
)


def replay_of(history, rules, **first):
    actuals, *facts = history
    rules = dict(rules)
    return replayed(rules.pop("regime"), actuals, *(fact for some in facts for fact in some), first=first, **rules)


@settings(max_examples=150)
@given(HISTORIES, RULES, st.sampled_from([50_000, 20_000_000]))
def test_no_days_capacity_is_back_charged_twice(history, rules, aq):
    found = replay_of(history, rules, aq=aq)
    layers = defaultdict(list)
    for event in found.events:
        # SRA, ZRA and ERA pay for the same slices under different codes, so one of them stands for all.
        by_method = {"RA" if c.code.endswith("RA") else c.code: c.explain().slices for c in event.charges}
        for piece in (piece for slices in by_method.values() for piece in slices if piece["due"]):
            for n in range(piece["days"]):
                layers[date.fromisoformat(piece["from"]) + timedelta(n)].append((piece["paid"], piece["level"]))
    premiums = {entry.day: entry.revision.soq for entry in found.window_days if entry.is_charged}
    for day, paid_for in layers.items():
        stack = [(0, max(found.timeline.charged_soq(day), premiums.get(day, 0))), *sorted(paid_for)]
        assert all(lower[1] <= upper[0] for lower, upper in pairwise(stack)), (day, stack)


def capacity_lines(found):
    charged = [(s.period.start, s.period.end, s.charged_soq) for s in found.timeline.soq_history()]
    return [
        line
        for month in months(OCTOBER, date(2026, 3, 1))
        for line in CapacityPricer(month_of(month), book(), {}, {}).entries("1", found.timeline.site.standings, charged)
    ]


@settings(max_examples=100)
@given(
    st.dictionaries(days(175), st.integers(100_001, 200_000), min_size=1, max_size=6),
    st.sampled_from(["EA1", "NW1", "SC1", "WA2"]),
    st.sampled_from([50_000, 400_000, 20_000_000]),
)
def test_under_0619_ratcheting_costs_what_booking_the_peak_would_have(actuals, zone, aq):
    site = {"exit_zone": zone, "aq": aq}
    ratcheted = replayed("0619", actuals, first=site)
    careful = replayed("0619", actuals, changed("2025-10-01", soq=max(actuals.values())), first=site)
    tariff, levels = book().tariff(OCTOBER, zone, aq), [100_000, *(one.ratchet.kwh for one in ratcheted.ratchets)]
    assert careful.events == []

    for code, ratchet_code in (("ZCA", "SRA"), ("CCA", "ZRA"), ("ECN", "ERA")):
        assume(all(tariff.daily(code, low) <= tariff.daily(code, high) for low, high in pairwise(levels)))
        paid = [line.amount_pence for line in capacity_lines(ratcheted) if line.code == code]
        paid += [c.amount_pence for event in ratcheted.events for c in event.charges if c.code == ratchet_code]
        would_have = [line.amount_pence for line in capacity_lines(careful) if line.code == code]
        assert abs(sum(paid) - sum(would_have)) <= len(paid)


@settings(max_examples=50)
@given(HISTORIES, RULES)
def test_leaving_out_days_at_or_below_the_lowest_booking_changes_nothing(history, rules):
    whole = replay_of(history, rules)
    floor = lowest_booking(whole.timeline.site.standings, whole.timeline.site.revisions)
    few = replay_of(({on: kwh for on, kwh in history[0].items() if kwh > floor}, *history[1:]), rules)
    assert (few.events, few.timeline.soq_history()) == (whole.events, whole.timeline.soq_history())
