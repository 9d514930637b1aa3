"""The monthly Ratchet Performance Report of UNC 0619B: its figures, and publishing them to shippers."""

import secrets
from collections import Counter
from datetime import date
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db import transaction

from common import clock
from common.calendar import CLOSE_OUT_DAYS, close_out, gas_year_start, month_of, months, next_month, previous_month
from common.db import lock, lock_facts
from common.errors import NotFound, Refusal
from common.periods import DAY, Period
from common.services.schedule import made_on
from common.text import count_of, show_day, show_month
from register.models import Shipper
from register.services.notices import notify
from reporting.models.performance import PerformanceEdition, PseudonymKey
from reporting.rules.reports.pseudonyms import pseudonyms
from reporting.services.reports import population


class Score(NamedTuple):
    shipper: str
    """Its pseudonym."""
    customers: int
    ratchets: int
    kwh: int
    cumulative_kwh: int
    cumulative_ratchets: int


class Disclosure(NamedTuple):
    """All that one shipper may know of the report."""

    pseudonym: str
    months: list[date]
    edition: PerformanceEdition | None


def scores(first: date, last: date) -> dict[date, list[Score]]:
    """For each month from that of `first` to that of `last`. They are in the order of the pseudonyms, and no other."""
    names, wanted = _pseudonyms(), list(months(first, last))
    held = population.count_sites(population.dm_sites(), [month_of(month) for month in wanted], by_shipper=True)
    customers, since = dict(zip(wanted, held, strict=True)), gas_year_start(first)
    tallies = population.by_month(population.ratchets_during(Period(since, next_month(last))), "shipper")
    found = {(one["month"], one["shipper"]): (one["ratchets"], one["excess"]) for one in tallies}
    count_so_far, kwh_so_far, result = Counter[str](), Counter[str](), {}
    for month in months(since, last):
        if month == gas_year_start(month):
            count_so_far, kwh_so_far = Counter(), Counter()
        own = {code: found.get((month, code), (0, 0)) for code in names}
        count_so_far.update({code: count for code, (count, _) in own.items()})
        kwh_so_far.update({code: kwh for code, (_, kwh) in own.items()})
        if month in customers:
            result[month] = sorted(
                Score(names[code], sites, *own[code], kwh_so_far[code], count_so_far[code])
                for code, sites in customers[month].items()
            )
    return result


def latest_closed(as_of: date) -> date:
    """The last month in which every gas day has closed out."""
    return previous_month(clock.gas_day(as_of) - DAY * CLOSE_OUT_DAYS)


def editions(first: date, last: date) -> dict[date, PerformanceEdition]:
    """The latest of each month that has one."""
    found = PerformanceEdition.objects.filter(month__range=(first, last)).order_by("month", "number")
    return {edition.month: edition for edition in found}


def edition_of(month: date) -> PerformanceEdition | None:
    return editions(month, month).get(month)


def scores_in(edition: PerformanceEdition) -> list[Score]:
    return [Score(*row) for row in edition.rows]


@transaction.atomic
def publish(month: date, as_of: date, user: User | None = None) -> PerformanceEdition | None:
    """Give shippers the month as it now stands. None if they already have that, or there is nothing to give."""
    if month > latest_closed(as_of):
        raise Refusal(
            f"{show_month(month)} cannot be published until it has closed out, "
            f"after {show_day(close_out(month_of(month).last))}.",
            code="too_soon",
        )
    lock_facts(shared=True)
    lock("notices")  # Also makes two publishers take turns.
    rows, before = scores(month, month)[month], edition_of(month)
    if rows == (scores_in(before) if before else []):
        return None
    edition = PerformanceEdition.objects.create(
        month=month,
        number=before.number + 1 if before else 1,
        published_on=made_on(as_of),
        published_by=user,
        rows=rows,
    )
    codes = {name: code for code, name in _pseudonyms().items()}
    # Not in the report's order: the notices' ids would then show each shipper's place in it.
    for score in sorted(rows, key=lambda score: codes[score.shipper]):
        _tell(codes[score.shipper], score, edition)
    return edition


def publish_due(day: date) -> None:
    """Once. Whether a later correction is worth another edition is for an operator to say."""
    if edition_of(month := latest_closed(day)) is None:
        publish(month, day)


def disclosed_to(shipper: str, month: date | None = None) -> Disclosure:
    """The month's edition, or the latest."""
    published = list(PerformanceEdition.objects.order_by("month").values_list("month", flat=True).distinct())
    if month and month not in published:
        raise NotFound("month")
    return Disclosure(_pseudonyms()[shipper], published, edition_of(month or published[-1]) if published else None)


def _pseudonyms() -> dict[str, str]:
    key = PseudonymKey.objects.first()
    if key is None:
        raise Refusal("There is no key to make pseudonyms with. Run `pawl init`.", code="not_installed")
    return pseudonyms(bytes.fromhex(key.secret), Shipper.objects.values_list("code", flat=True))


def _tell(shipper: str, score: Score, edition: PerformanceEdition) -> None:
    figures = score._asdict()
    notify(
        shipper,
        "ratchet-performance",
        key=f"{edition.month:%Y-%m}:{edition.number}:{shipper}",
        subject=f"{edition}{', corrected' if edition.number > 1 else ''}",
        body=(
            f"You appear in it as {score.shipper}, which no other shipper is told. "
            f"You had {count_of(score.customers, 'DM site')} and {count_of(score.ratchets, 'ratchet')}, "
            f"with {score.kwh:,} kWh above the SOQ. That makes {score.cumulative_kwh:,} kWh in the gas year. "
            f"Every shipper's figures are at /api/v1/ratchet-performance/?month={edition.month:%Y-%m}."
        ),
        as_of=edition.published_on,
        data={
            "month": f"{edition.month:%Y-%m}",
            "edition": edition.number,
            "pseudonym": figures.pop("shipper"),
            **figures,
        },
    )


def install_pseudonym_key() -> None:
    PseudonymKey.objects.get_or_create(pk=1, defaults={"secret": secrets.token_hex(32)})
