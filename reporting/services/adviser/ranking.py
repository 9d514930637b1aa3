"""A portfolio's sites, ranked by what they could save."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from common import db
from common.errors import Refusal
from common.money import pounds
from common.text import show_day
from register.models import Network, Shipper
from register.services.access.visibility import ShipperScope
from reporting.rules.adviser import caveats
from reporting.rules.adviser.advice import COLDER_PERCENT, Advice, Question
from reporting.services.adviser.dm_sites import ADVICE_URL, daily_metered
from reporting.services.adviser.sites import advise_each, check
from reporting.services.reports import stored
from reporting.services.reports.reports import STAFF
from reporting.services.reports.results import Figure, Plot, Result, Show

SITES_IN_A_SHARD = 5
"""Loads wait for a shard, so it should last a second or two."""


class Ranked(NamedTuple):
    """All after `note` is None for a site that has no advice."""

    mprn: str
    name: str
    shipper: str
    note: str
    first: date | None = None
    last: date | None = None
    soq: int | None = None
    cost_pence: int | None = None
    cheapest_soq: int | None = None
    saving_pence: int | None = None
    colder_saving_pence: int | None = None
    ratchets: int | None = None
    ratchet_free_soq: int | None = None
    ratchet_free_saving_pence: int | None = None
    winters: int | None = None
    history: str | None = None


def portfolio(as_of: date, shipper: str | None = None, network: str | None = None) -> list[list[str]]:
    """The MPRNs of each shard."""
    sites = daily_metered(as_of, shipper, network)
    return list(db.chunked(sites.order_by("site").values_list("site", flat=True), SITES_IN_A_SHARD))


def rank(mprns: Sequence[str], question: Question, sight: ShipperScope | None = None) -> list[Ranked]:
    """A site that has left since the portfolio was listed is left out."""
    sites = daily_metered(question.as_of, sight.shipper if sight else None).filter(site__in=mprns)
    known = {row[0]: row for row in sites.values_list("site", "name", "shipper")}
    return [
        Ranked(*known[mprn], str(found)) if isinstance(found, Refusal) else _ranked(known[mprn], found)
        for mprn, found in advise_each(sorted(known), question, sight)
    ]


def _ranked(site: tuple[str, str, str], advice: Advice) -> Ranked:
    days, today, best, free = advice.outlook.days, advice.today, advice.cheapest, advice.ratchet_free
    return Ranked(
        *site,
        " ".join(caveats.notes(advice)),
        days.start,
        days.last,
        today.soq,
        today.mean.total,
        best.soq,
        advice.saving_pence,
        advice.if_colder(today) - advice.if_colder(best),
        best.ratchet_count,
        free.soq,
        today.mean.total - free.mean.total,
        len(advice.used),
        caveats.footing(advice),
    )


def asked(question: Question, shipper: str | None, network: str | None, own_days: bool = False) -> stored.Params:
    """The parameters of `RANKING`, once they are checked."""
    check(question)
    for field, model, code in (("shipper", Shipper, shipper), ("network", Network, network)):
        if code and not model.objects.filter(pk=code).exists():
            raise Refusal(f"There is no {field} {code!r}.", code="unknown", field=field)
    if own_days and not shipper:
        raise Refusal("To use a shipper's own days, name the shipper.", code="required", field="shipper")
    return {"question": vars(question), "shipper": shipper, "network": network, "own_days": own_days}


def title_of(params: stored.Params) -> str:
    network = f" in network {params['network']}" if params["network"] else ""
    return f"Capacity savings for {params['shipper'] or 'all shippers'}{network}"


def _plan(params: stored.Params) -> list[list[str]]:
    return portfolio(params["question"]["as_of"], params["shipper"], params["network"])


def _work(params: stored.Params, mprns: list[str]) -> list[Ranked]:
    question = Question(**params["question"])
    return rank(mprns, question, ShipperScope(params["shipper"], question.as_of) if params["own_days"] else None)


def _finish(params: stored.Params, findings: Iterator[Any]) -> Result:
    question = Question(**params["question"])
    sites = [Ranked(*row) for rows in findings for row in rows]
    sites.sort(key=lambda site: (site.saving_pence is None, -(site.saving_pence or 0), site.mprn))
    advised = [site for site in sites if site.history]
    safely = sum(max(0, site.ratchet_free_saving_pence or 0) for site in advised)
    doubts = {
        "Sites whose advice rests on little history": sum(site.history == caveats.THIN for site in advised),
        "Sites with no advice, which come last with the reason": len(sites) - len(advised),
    }
    start = f"&effective_from={question.start}" if question.start else ""
    hidden = {"refusal": len(advised) == len(sites), "shipper": params["shipper"]}
    return Result(
        "capacity-savings",
        _COLUMNS,
        [_row(site) for site in sites],
        title="Sites by saving",
        shown={
            **_SHOWN,
            "cheapest_soq": Show("Cheapest SOQ", url=ADVICE_URL + start),
            **{name: Show(hidden=True) for name, hide in hidden.items() if hide},
        },
        plots=[Plot("Saving at the cheapest SOQ", "£", "mprn", ["saving"], x_unit="MPRN", most=8)] if advised else [],
        note="SOQs are kWh a day. A saving is before VAT, to the end of the gas year. An SOQ leads to its advice.",
        empty="No Class 1 or 2 site is live for these filters.",
        scope=f"{title_of(params)}, as of {show_day(question.as_of)}",
        figures=[
            Figure("Sites", len(sites)),
            Figure("Saving at the cheapest", pounds(sum(site.saving_pence or 0 for site in advised)), "pounds"),
            Figure("Saving with no ratchet", pounds(safely), "pounds", "Going no lower than the peak"),
        ],
        warnings=[f"{words}: {count:,} of {len(sites):,}." for words, count in doubts.items() if count],
    )


def _row(site: Ranked) -> list[object]:
    cells = {
        name.removesuffix("_pence"): pounds(value) if name.endswith("_pence") and value is not None else value
        for name, value in site._asdict().items()
    }
    cells |= {
        "from": site.first,
        "to": site.last,
        "refusal": None if site.history else site.note,
        "notes": site.note if site.history else None,
    }
    return [cells[name] for name in _COLUMNS]


_COLUMNS = (
    *("mprn", "name", "shipper", "from", "to", "soq", "cost", "cheapest_soq", "saving", "colder_saving", "ratchets"),
    *("ratchet_free_soq", "ratchet_free_saving", "winters", "history", "refusal", "notes"),
)
_SHOWN = {
    "soq": Show("Today’s SOQ"),
    "saving": Show(kind="pounds"),
    "colder_saving": Show(f"Saving with {COLDER_PERCENT}% more gas", "pounds"),
    "ratchet_free_soq": Show("Ratchet-free SOQ"),
    "ratchet_free_saving": Show("Its saving", "pounds"),
    "history": Show(tones={caveats.GOOD: "good", caveats.FAIR: "info", caveats.THIN: "warn"}),
    "refusal": Show("Why none"),
    **dict.fromkeys(("from", "to", "cost", "ratchets", "winters", "notes"), Show(hidden=True)),
}
RANKING = stored.register_long(stored.LongReport("capacity-savings", STAFF, _finish, _plan, _work))
