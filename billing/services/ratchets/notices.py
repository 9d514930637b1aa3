"""Telling shippers of their ratchets: provisional at D+1, then confirmed or withdrawn, and of any change after."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, Q, QuerySet

from billing.services.ratchets.waivers import with_expected
from common import clock, db
from common.calendar import close_out
from common.money import pounds
from common.periods import DAY
from common.text import count_of, show_day, show_pounds
from ratchets.models import Ratchet
from ratchets.models.notified import ToldRatchet
from ratchets.models.ratchets import CONFIRMED, PROVISIONAL, WITHDRAWN
from ratchets.rules.replay.charges import CHARGE_NAMES
from register.services.notices import notify

CHANGED = "changed"
FIGURES = ("kwh", "soq_before", "soq_after", "amount_pence")
OLD = DAY * 31
MOST_OLD = 3
"""A shipper with more news than this of old gas days gets one notice of it all, so that history is no flood."""
MOST_LISTED = 200


@dataclass(frozen=True)
class RatchetNotice:
    event: str
    """A status, or CHANGED."""
    mprn: str
    gas_day: date
    now: ToldRatchet
    """For a withdrawal, the figures that are withdrawn."""
    was: ToldRatchet | None
    charges: tuple[tuple[str, int], ...] = ()
    treatment: str = ""

    @property
    def key(self) -> str:
        return f"{self.now.pk}:{self.now.times}"


@transaction.atomic
def notify_shippers(as_of: date, *, first_day: bool = False) -> None:
    """Tell all that shippers do not yet know. On the schedule's first day, what has closed out is taken as known."""
    db.lock_facts()
    old: dict[str, list[RatchetNotice]] = defaultdict(list)
    for ids in db.chunked(list(_with_news(as_of).order_by("gas_day", "site_id").values_list("pk", flat=True)), 500):
        records = []
        ratchets = with_expected(Ratchet.objects.all()).filter(pk__in=ids).select_related("told")
        for ratchet in ratchets.order_by("gas_day", "site_id"):
            for news in _news_of(ratchet, as_of):
                if first_day and news.was is None and news.event == CONFIRMED:
                    continue
                if ratchet.gas_day < as_of - OLD:
                    old[news.now.shipper_id].append(news)
                else:
                    _tell_one(news, as_of)
            records.append(news.now)
        fields = ("status", "shipper", *FIGURES, "times")
        ToldRatchet.objects.bulk_create(records, update_conflicts=True, unique_fields=["ratchet"], update_fields=fields)
    for shipper, items in sorted(old.items()):
        if len(items) > MOST_OLD:
            _tell_many(shipper, items, as_of)
        else:
            for news in items:
                _tell_one(news, as_of)


def _with_news(as_of: date) -> QuerySet[Ratchet]:
    same = Q(told__shipper=F("shipper"), told__kwh=F("kwh"))
    same &= Q(told__soq_before=F("soq_before"), told__soq_after=F("soq_after"))
    same &= Q(told__amount_pence=F("expected_pence")) | Q(told__amount_pence=None, amount_pence=None, is_waived=False)
    still_open = Ratchet.objects.with_status(PROVISIONAL, as_of).values("pk")
    same &= Q(told__status=CONFIRMED) | Q(told__status=PROVISIONAL, pk__in=still_open)
    known = with_expected(Ratchet.objects.all()).filter(same)
    has_news = Q(withdrawn=False, gas_day__lt=clock.gas_day(as_of)) & ~Q(pk__in=known.values("pk"))
    return Ratchet.objects.filter(has_news | Q(withdrawn=True, told__status__in=(PROVISIONAL, CONFIRMED)))


def _news_of(ratchet: Ratchet, as_of: date) -> Iterator[RatchetNotice]:
    told: ToldRatchet | None = getattr(ratchet, "told", None)
    times, place = told.times + 1 if told else 1, (ratchet.site_id, ratchet.gas_day)
    was = told if told and told.status != WITHDRAWN else None
    # A shipper that no longer holds the site on that day is told nothing of the figures that replace its own.
    if was and (ratchet.withdrawn or was.shipper_id != ratchet.shipper_id):
        yield RatchetNotice(WITHDRAWN, *place, _record(ratchet, was, WITHDRAWN, times), was)
        was = None
    if not ratchet.withdrawn:
        status = CONFIRMED if was and was.status == CONFIRMED else ratchet.status(as_of)
        charges = tuple((charge["code"], charge["amount_pence"]) for charge in ratchet.working["charges"])
        event = CHANGED if was and was.status == status else status
        now = _record(ratchet, ratchet, status, times)
        now.amount_pence = ratchet.expected_pence
        why = ((), "Waived") if ratchet.is_waived else (charges, ratchet.get_treatment_display())
        yield RatchetNotice(event, *place, now, was, *why)


def _record(ratchet: Ratchet, source: Ratchet | ToldRatchet, status: str, times: int) -> ToldRatchet:
    figures = {name: getattr(source, name) for name in FIGURES}
    return ToldRatchet(ratchet_id=ratchet.pk, status=status, shipper_id=source.shipper_id, times=times, **figures)


def _tell_one(news: RatchetNotice, as_of: date) -> None:
    notify(
        news.now.shipper_id,
        f"ratchet-{news.event}",
        key=news.key,
        subject=f"{news.event.capitalize()} ratchet at {news.mprn} on {show_day(news.gas_day)}",
        body="\n\n".join(_paragraphs(news)),
        as_of=as_of,
        mprn=news.mprn,
        data=_data(news),
    )


def _paragraphs(news: RatchetNotice) -> Iterator[str]:
    now, was, day = news.now, news.was, show_day(news.gas_day)
    if news.event == WITHDRAWN:
        yield f"The ratchet at {news.mprn} on gas day {day} is withdrawn: on corrected facts, you have none that day."
        yield f"Its expected charge was {_charge(now)}. Anything billed for it is credited on an Amendment invoice."
        return
    soq = f"rises to {now.soq_after:,} kWh" if now.soq_after > now.soq_before else "stays as it is"
    yield f"On gas day {day}, {news.mprn} took {now.kwh:,} kWh against an SOQ of {now.soq_before:,} kWh. The SOQ {soq}."
    lines = [f"  {code} {CHARGE_NAMES[code]}: {show_pounds(pence)}" for code, pence in news.charges]
    yield "\n".join([f"Expected charge, before VAT: {_charge(now)} ({news.treatment.lower()}).", *lines])
    if was and any(getattr(was, name) != getattr(now, name) for name in FIGURES):
        yield (
            f"This replaces the last notice, which gave {was.kwh:,} kWh against {was.soq_before:,} kWh, "
            f"and a charge of {_charge(was)}."
        )
    closes = show_day(close_out(news.gas_day))
    if now.status == PROVISIONAL:
        yield f"The ratchet is provisional until the day closes out on {closes}. If it is wrong, raise a query now."
    else:
        yield f"The day closed out on {closes}, so the ratchet is confirmed."


def _tell_many(shipper: str, items: list[RatchetNotice], as_of: date) -> None:
    listed, span = items[-MOST_LISTED:], f"{show_day(items[0].gas_day)} to {show_day(items[-1].gas_day)}"
    lines = [
        f"  {news.mprn}, {show_day(news.gas_day)}: {news.event}, {news.now.kwh:,} kWh, {_charge(news.now)}"
        for news in listed
    ]
    which = "They are" if len(listed) == len(items) else f"The API lists them all. The latest {len(listed)} are"
    notify(
        shipper,
        "ratchet-summary",
        key=f"{shipper}:{items[0].key}",
        subject=f"{count_of(len(items), 'earlier ratchet')} recorded or changed, from {span}",
        body="\n".join([f"Facts were loaded or corrected for earlier gas days. {which}, with charges:", "", *lines]),
        as_of=as_of,
        data={"count": len(items), "ratchets": [_data(news) for news in listed]},
    )


def _charge(told: ToldRatchet) -> str:
    return "not yet priced" if told.amount_pence is None else show_pounds(told.amount_pence)


def _data(news: RatchetNotice) -> dict[str, Any]:
    now = news.now
    return {
        "ratchet": now.pk,
        "mprn": news.mprn,
        "gas_day": news.gas_day.isoformat(),
        "status": now.status,
        "kwh": now.kwh,
        "soq_before": now.soq_before,
        "soq_after": now.soq_after,
        "amount": None if now.amount_pence is None else str(pounds(now.amount_pence)),
    }
