"""Made-up sites with past winters, for the adviser's rules."""

from datetime import date
from math import cos, pi
from random import Random

from common.periods import DAY, Period
from ratchets.rules.replay.facts import Revision, Site
from ratchets.rules.replay.regimes import RuleBook, Rules
from register.rules.registration import RegisterChange, resolve
from reporting.rules.adviser.advice import Question, advise
from reporting.rules.adviser.winters import History
from tests.paper import book


def gas(draw, days, peak, every=1):
    """A heating load with noise, and now and then a spike."""
    heating = draw.uniform(0.2, 0.8)
    found = {}
    for day in list(days)[::every]:
        cold = (1 + cos(2 * pi * (day.timetuple().tm_yday - 20) / 365)) / 2
        spike = draw.uniform(1.1, 2.2) if draw.random() < 0.003 * every else 1
        found[day] = round(peak * (1 - heating + heating * cold) * draw.uniform(0.65, 1) * spike)
    return found


def random_site(seed, shq, aqs=(40_000, 300_000, 2_000_000), winters=2, every=1):
    """Its facts, and a day to ask on. Some are seasonal, in a soft landing, or have already reduced this winter."""
    draw = Random(seed)
    as_of = draw.choice([date(2025, 9, 1), date(2025, 9, 30), date(2025, 11, 20), date(2026, 1, 10)])
    first = date(2025 - winters, 10, 1)
    soq, kind = shq * draw.randint(5, 14), draw.choice(["plain"] * 3 + ["seasonal", "landing", "reduced"])
    site = RegisterChange(
        first, "AAA", draw.choice(["EA1", "SC1", "NW1"]), draw.choice([1, 2, 2]), draw.choice(aqs), soq, shq
    )
    changes, revisions = [site._replace(sector=draw.choice("DII"))], []
    if kind == "seasonal":
        changes.append(RegisterChange(date(2025, 8, 1), seasonal_from=date(2025, 11, 1), seasonal_to=date(2026, 6, 30)))
    elif kind == "landing":
        changes = [site._replace(product_class=4), RegisterChange(date(2025, 2, 1), product_class=2)]
    elif kind == "reduced":
        revisions = [Revision("R1", date(2025, 8, 20), soq - shq, None, date(2025, 10, 5))]
    actuals = gas(draw, Period(first, as_of + DAY), shq * draw.uniform(6, 18), every)
    return Site(resolve(changes), revisions, actuals), as_of


def advised(site, as_of, regime="0665", *, estimates=None, start=None, shq=None, rates_on=None, **parameters):
    rules = RuleBook.always(Rules.of(regime, **parameters))
    return advise(site, History(site.actuals, estimates or {}), rules, book(), Question(as_of, start, shq, rates_on))


def best_of_all(advice):
    """The least cost over the winters, found by trying every lawful SOQ."""
    return min(advice.today.sum_pence, *(advice.costing.booking(soq).sum_pence for soq in advice.outlook.lawful))
