"""What capacity, and one ratchet, would cost at a site that exists only on paper."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from common.calendar import DAYS_IN_YEAR, gas_year_start
from common.money import pounds
from common.periods import DAY, FOREVER, Period
from common.text import count_of, show_day
from ratchets.rules.replay.cover import Cover, Layer
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.ratchet_period import ratchet_period
from ratchets.rules.replay.regimes import RuleBook, Rules, Treatment
from ratchets.rules.replay.replaying import Assessed, assess
from ratchets.rules.replay.timeline import Timeline
from register.rules.registration import RegisterChange, RegistrationPeriod, resolve
from tariffs.rules.book import TariffBook, Unpriced
from tariffs.rules.rates import as_pence, daily_codes, whole_pence


@dataclass(frozen=True)
class Question:
    zone: str
    day: date
    aq: int
    soq: int
    offtake: int | None = None
    product_class: int = 2
    sector: str = "I"
    days: int | None = None
    """Overrides the number of days that a top-up pays for."""


@dataclass(frozen=True)
class Answer:
    rules: Rules
    formulas: dict[str, str]
    rates: dict[str, int]
    annual_pence: dict[str, int]
    assessed: Assessed | None = None
    no_ratchet_because: str = ""

    def as_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "rates": {code: str(as_pence(rate)) for code, rate in self.rates.items()},
            "annual": _with_total(self.annual_pence),
        }
        if self.assessed:
            charges = self.assessed.event.charges
            found["ratchet"] = _with_total({charge.code: charge.amount_pence for charge in charges})
            found["regime"] = self.rules.regime.name
            found["working"] = {charge.code: charge.explain().as_json() for charge in charges}
        elif self.no_ratchet_because:
            found |= {"ratchet": _with_total({}), "note": self.no_ratchet_because}
        return found


def calculate(question: Question, rules: Rules, book: TariffBook) -> Answer:
    site = _paper_site(question)
    tariff = book.tariff(question.day, site.exit_zone, site.aq, site.monthly_read)
    units = {"ZCO": question.aq} | {
        code: DAYS_IN_YEAR * (1 if code == "CFI" else question.soq) for code in daily_codes(site.sector)
    }
    rates = {code: tariff.rate(code, question.soq) for code in units}
    answer = Answer(
        rules,
        {code: tariff.formula(code).text for code in units},
        rates,
        {code: whole_pence(units[code] * rate) for code, rate in rates.items()},
    )
    if question.offtake is None:
        return answer
    timeline = Timeline(Site([site], actuals={question.day: question.offtake}), RuleBook.always(rules))
    if not timeline.ratchets:
        return replace(answer, no_ratchet_because=_why_not(question, site))
    return replace(answer, assessed=_assess(question, timeline, book))


def _paper_site(question: Question) -> RegistrationPeriod:
    """Registered since the start of the gas year, with a cap too high to matter."""
    change = RegisterChange(
        gas_year_start(question.day),
        shipper="Any",
        exit_zone=question.zone,
        product_class=question.product_class,
        aq=question.aq,
        soq=question.soq,
        shq=question.soq,
        pmsoq=question.offtake,
        sector=question.sector,
    )
    return resolve([change])[0]


def _assess(question: Question, timeline: Timeline, book: TariffBook) -> Assessed:
    ratchet = replace(timeline.ratchets[0], cap=None)
    period = ratchet_period(ratchet, timeline)
    if question.days is not None:
        start = ratchet.day if timeline.treatment(ratchet) == Treatment.EXCESS_ONLY else period.period.start
        asked = f"The question is for {count_of(question.days, 'day')}."
        period = replace(period, period=Period(start, start + DAY * question.days), ends_because=asked)
    cover = Cover([Layer(Period(date.min, FOREVER), question.soq, "the charged SOQ")])
    assessed = assess(ratchet, timeline, period, cover, book)
    if assessed.event.unpriced:
        raise Unpriced(assessed.event.unpriced)
    return assessed


def _why_not(question: Question, site: RegistrationPeriod) -> str:
    if not site.is_dm:
        return f"A Class {site.product_class} site does not ratchet."
    if (question.offtake or 0) <= question.soq:
        return "The offtake is not above the SOQ."
    return f"{show_day(question.day)} is outside the ratchet season, which is 1 October to 31 May."


def _with_total(pence: dict[str, int]) -> dict[str, str]:
    return {code: str(pounds(amount)) for code, amount in {**pence, "total": sum(pence.values())}.items()}
