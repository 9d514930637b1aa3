"""What a load of tariffs would do: which rates change, and what that does to a month's bill."""

from collections.abc import Sequence
from datetime import date

from billing.services.tariffs.repricing import bill_previews
from common.calendar import month_start, next_month
from common.services.load_previews import LoadPreview, show_rise
from common.text import count_of, show_period
from tariffs.rules.book import Entry, TariffBook
from tariffs.rules.changes import RateChange, rate_changes, run_on
from tariffs.rules.rates import BANDS, CHARGE_NAMES, Formula
from tariffs.services import networks_by_zone

RATES_LISTED = 300


def tariff_previews(old: Sequence[Entry], new: Sequence[Entry], as_of: date) -> list[LoadPreview]:
    networks = networks_by_zone()
    changes = sorted(rate_changes(old, new, networks), key=_order)
    if not changes:
        return [LoadPreview("Rates that change", "None: each is the rate that is in force, or that it follows.")]
    bills = bill_previews(
        month=min((_month(change, as_of) for change in changes), key=lambda month: (abs(month - as_of), month)),
        networks=sorted({change.entry.network for change in changes}),
        since=changes[0].days.start,
        before=TariffBook(run_on(old, changes), networks),
        after=TariffBook(new, networks),
    )
    return [*bills, _rates(changes)]


def _order(change: RateChange) -> tuple[object, ...]:
    entry = change.entry
    scope = (entry.exit_zone, ("", *BANDS).index(entry.band), bool(entry.monthly_read))
    return change.days.start, entry.network, list(CHARGE_NAMES).index(entry.code), scope


def _month(change: RateChange, as_of: date) -> date:
    """The month of its days that is nearest today, since the register is best known then. A whole one, if it can be."""
    day = min(max(as_of, change.days.start), change.days.last)
    month = month_start(day)
    return next_month(month) if month < change.days.start and next_month(month) in change.days else month


def _rates(changes: list[RateChange]) -> LoadPreview:
    periods = {change.days for change in changes}
    dated = len(periods) > 1
    rows = [
        (
            *([show_period(change.days)] if dated else []),
            change.entry.network,
            f"{change.entry.code} · {CHARGE_NAMES[change.entry.code]}",
            _scope(change.entry),
            " or ".join(map(_text, change.was)) or "no rate",
            _text(change.now) if change.now else "no rate",
            show_rise(change.rise),
        )
        for change in changes[:RATES_LISTED]
    ]
    lead = f"{count_of(len(changes), 'rate changes', 'rates change')}"
    lead += "" if dated else f" for {show_period(changes[0].days)}"
    lead += ". Each is in pence, beside the rate that it corrects or follows."
    if len(changes) > RATES_LISTED:
        lead += f" These are the first {RATES_LISTED}."
    headings = (*["Days"] * dated, "Network", "Charge", "Sites", "Old", "New", "Change")
    return LoadPreview("Rates that change", lead, headings, rows, figures=3)


def _text(formula: Formula) -> str:
    return formula.text.replace(", at least ", ", min ")


def _scope(entry: Entry) -> str:
    reads = {True: "monthly", False: "not monthly", None: ""}[entry.monthly_read]
    return ", ".join(filter(None, [entry.exit_zone, entry.band, reads])) or "all"
