"""Each shipper's two monthly notices: its new AQs, and those rolled over (UNC 0432, AQ BRD 8.12)."""

from collections import defaultdict
from datetime import date
from typing import Any

from django.db.models import Count, Max

from common.text import count_of, show_day, show_month
from register.services.notices import notify
from settlement.models.aqs import AqResult, Outcome
from settlement.rules.aq.aq import TITLES
from settlement.services.aq import listing

LISTED = 50
"""A notice names this many sites, and says where the rest are."""


def notify_new_aqs(month: date, job: int, as_of: date) -> None:
    made = listing.calculated(month).filter(job=job)
    for shipper, count in made.values_list("shipper").annotate(Count("pk")).order_by("shipper_id"):
        listed = list(made.filter(shipper=shipper).order_by("site_id")[:LISTED])
        notify(
            shipper,
            "aq-update",
            key=f"{job}:{shipper}",
            subject=f"{count_of(count, 'new AQ')} from the reads of {show_month(month)}",
            body="\n".join([*map(in_words, listed), "", _where("aqs", month)]),
            as_of=as_of,
            data={"month": f"{month:%Y-%m}", "count": count, "sites": [as_data(result) for result in listed]},
        )


def notify_rollovers(month: date, as_of: date) -> int:
    """Gives how many there are. A shipper is told again only when a site has a new reason."""
    rolled = listing.rolled_over(month)
    stored = AqResult.objects.filter(month=month, outcome__in=(Outcome.ROLLED_OVER, Outcome.HELD))
    newest = dict(stored.values_list("shipper").annotate(Max("pk")))
    counts: dict[str, dict[str, int]] = defaultdict(dict)
    for shipper, code, count in rolled.values_list("shipper", "code").annotate(Count("pk")).order_by("shipper_id"):
        counts[shipper][code] = count
    for shipper, by_code in counts.items():
        listed = list(stored.filter(shipper=shipper).order_by("site_id").values("site", "code", "reason")[:LISTED])
        totals = [f"{title}: {count_of(by_code[code], 'site')}." for code, title in TITLES.items() if code in by_code]
        named = [f"{one['site']}: {one['reason']}" for one in listed]
        parts = ("\n".join(totals), "\n".join(named), _where("aq-rollovers", month))
        sites = [{"mprn": one["site"], "code": one["code"], "reason": one["reason"]} for one in listed]
        notify(
            shipper,
            "aq-rollover",
            key=f"{month:%Y-%m}:{shipper}:{newest.get(shipper, 0)}",
            subject=f"{count_of(sum(by_code.values()), 'AQ')} rolled over in {show_month(month)}",
            body="\n\n".join(filter(None, parts)),
            as_of=as_of,
            data={"month": f"{month:%Y-%m}", "count": sum(by_code.values()), "reasons": by_code, "sites": sites},
        )
    return sum(sum(by_code.values()) for by_code in counts.values())


def in_words(result: AqResult) -> str:
    old_soq, soq = ("not known" if value is None else f"{value:,}" for value in (result.old_soq, result.soq))
    return (
        f"{result.site_id}, from {show_day(result.effective_from)}: AQ {result.old_aq:,} to {result.new_aq:,} kWh; "
        f"SOQ {old_soq} to {soq}; EUC {result.old_euc} to {result.euc}."
    )


def as_data(result: AqResult) -> dict[str, Any]:
    values = {name: getattr(result, name) for name in ("old_aq", "new_aq", "old_soq", "soq", "old_euc", "euc")}
    return {"mprn": result.site_id, "effective_from": result.effective_from.isoformat(), **values}


def _where(route: str, month: date) -> str:
    return f"The whole list is at /api/v1/{route}/?month={month:%Y-%m}."
