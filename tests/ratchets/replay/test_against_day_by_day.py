"""The replay skips from event to event. On random sites it must agree with a model that visits every day.

For a longer search, set TEST_SITES to a few thousand.
"""

import os
from collections import Counter

from billing.rules.runs.capacity import CapacityPricer
from common.calendar import month_of, month_start, months
from common.periods import DAY
from ratchets.rules.replay.charges import CHARGE_NAMES
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.low_bookings import low_bookings
from ratchets.rules.replay.regimes import RuleBook, Rules
from ratchets.rules.replay.replaying import replay
from register.rules.registration import resolve
from tests.paper import book
from tests.ratchets.replay.day_by_day import Model
from tests.ratchets.replay.random_sites import FIRST_DAY, LAST_DAY, random_site

SITES = int(os.environ.get("TEST_SITES", "80"))


def by_pawl(facts):
    standings = resolve(facts.rows)
    rules = RuleBook((start, Rules.of(**given)) for start, given in facts.rule_sets.items())
    found = replay(Site(standings, facts.revisions, facts.actuals), rules, book(), LAST_DAY + DAY)
    history = found.timeline.soq_history()
    charges = Counter()
    for event in found.events:
        for charge in event.charges:
            charges[month_start(event.day), charge.site.shipper, charge.code] += charge.amount_pence
    charged = [(span.period.start, span.period.end, span.charged_soq) for span in history]
    dm = [standing for standing in standings if standing.is_dm]
    return {
        "ratchets": {each.day: (each.soq_before, each.soq_after) for each in found.timeline.ratchets},
        "levels": {
            day: (span.soq, span.charged_soq, span.cap)
            for span in history
            for day in span.period & span.period.inclusive(FIRST_DAY, LAST_DAY)
        },
        "charges": dict(charges),
        "low bookings": {
            one.day: (one.soq, peak.kwh) for one, peak in low_bookings(found.timeline) if one.day <= LAST_DAY
        },
        "capacity": {
            month: sorted(
                (line.shipper, line.code, line.start, line.period.last, line.amount_pence)
                for line in CapacityPricer(month_of(month), book(), {}, {}).entries("1", dm, charged)
            )
            for month in months(FIRST_DAY, LAST_DAY)
        },
    }


def by_model(facts):
    model = Model(*facts, LAST_DAY)
    return {
        "ratchets": {day: (each.old, each.new) for day, each in model.ratchets.items()},
        "levels": {day: (soq, model.charged[day], model.cap[day]) for day, soq in model.soq.items()},
        "charges": {line: pence for line, pence in model.lines.items() if pence},
        "low bookings": model.low_bookings(),
        "capacity": {month: model.capacity_lines(month) for month in months(FIRST_DAY, LAST_DAY)},
    }


def test_random_sites_are_billed_as_a_day_by_day_model_bills_them():
    codes = set()
    for seed in range(SITES):
        facts = random_site(seed)
        found, expected = by_pawl(facts), by_model(facts)
        for part in expected:
            assert found[part] == expected[part], f"The {part} of site {seed} differ: {facts}"
        codes |= {code for _, _, code in expected["charges"]}
    assert codes == set(CHARGE_NAMES)
