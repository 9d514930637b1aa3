"""Gathers sites' facts and history, and advises on each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from common import db
from common.calendar import add_months, gas_year_start
from common.errors import Refusal
from common.periods import DAY, Period
from common.text import show_day
from ratchets.services.replay.replays import rule_book, site_facts
from ratchets.services.revisions.revisions import MOST_MONTHS_AHEAD
from register.resources.supply_points import MAX_DAILY_KWH
from register.services.access.visibility import ShipperScope
from reporting.rules.adviser.advice import Advice, Question, advise
from reporting.rules.adviser.winters import MOST_WINTERS, History
from settlement.models import DailyQuantity
from tariffs.services import tariff_book


def check(question: Question) -> None:
    tomorrow, furthest = question.as_of + DAY, add_months(question.as_of, MOST_MONTHS_AHEAD)
    if question.start and not tomorrow <= question.start <= furthest:
        message = f"A booking can take effect from {show_day(tomorrow)} to {show_day(furthest)}."
        raise Refusal(
            message, code="too_soon" if question.start < tomorrow else "too_far_ahead", field="effective_from"
        )
    if question.shq is not None and not 1 <= question.shq <= MAX_DAILY_KWH:
        raise Refusal(f"An SHQ must be from 1 to {MAX_DAILY_KWH:,}.", code="invalid", field="shq")


def advice_for(mprn: str, question: Question, sight: ShipperScope | None = None) -> Advice:
    """With a `sight`, only for a site that the shipper holds, and from its own days alone."""
    check(question)
    [(_, found)] = advise_each([mprn], question, sight)
    if isinstance(found, Refusal):
        raise found
    return found


def advise_each(
    mprns: Sequence[str], question: Question, sight: ShipperScope | None = None
) -> Iterator[tuple[str, Advice | Refusal]]:
    """A few sites at a time, since each brings years of quantities."""
    rules, book, histories = rule_book(), tariff_book(), _histories(mprns, question.as_of, sight)
    first = question.start or question.as_of + DAY
    past = Period(_earliest(question.as_of), question.as_of)
    for mprn, site in site_facts(mprns):
        try:
            if not site.standings:
                raise Refusal(f"There is no supply point {mprn}.", code="unknown", field="mprn")
            holders = {one.shipper for one in site.standings if one.end > question.as_of and one.start <= first}
            if sight and holders != {sight.shipper}:
                raise Refusal(
                    f"{sight.shipper} does not hold the site from today to {show_day(first)}.",
                    code="not_held",
                    field="mprn",
                )
            withheld = bool(sight) and any(one.shipper not in holders for one in site.standings if one.period & past)
            found: Advice | Refusal = advise(site, History(*histories[mprn], withheld), rules, book, question)
        except Refusal as refusal:
            found = refusal
        yield mprn, found


def _earliest(as_of: date) -> date:
    return add_months(gas_year_start(as_of), -12 * MOST_WINTERS)


def _histories(
    mprns: Sequence[str], as_of: date, sight: ShipperScope | None
) -> dict[str, tuple[dict[date, int], dict[date, int]]]:
    """Each site's actuals and estimates."""
    days = DailyQuantity.objects.filter(site__in=mprns, gas_day__gte=_earliest(as_of), gas_day__lte=as_of)
    found: dict[str, tuple[dict[date, int], dict[date, int]]] = defaultdict(lambda: ({}, {}))
    seen = sight.days(days) if sight else days
    for mprn, day, kwh, estimated in db.fetch(seen.values_list("site", "gas_day", "kwh", "estimated")):
        found[mprn][estimated][day] = kwh
    return found
