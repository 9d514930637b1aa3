"""A site's offtake against its capacity, and the slices of capacity that a charge pays for."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import cycle
from typing import Any

from common.backoffice import Chart, url_of
from common.calendar import month_of
from common.periods import DAY, Period, runs_of
from common.text import count_of, show_day, show_period
from ratchets.models import Ratchet
from ratchets.rules.replay.charges import CHARGE_NAMES
from ratchets.rules.replay.regimes import Treatment
from ratchets.services.replay.offtake_history import OfftakeHistory

UNIT = "kWh a day"
CHARGED_SOQ = "the charged SOQ"
DUE = "Paid for by this charge"
LEAST_DAYS_DRAWN = 28
LABELLED_FROM_SHARE = 0.17
"""A narrower slice than this share of the chart has no room for words."""


def days_in(stored: dict[str, Any]) -> Period:
    """The period of a slice or a Ratchet Period, as a working stores it."""
    return Period.inclusive(date.fromisoformat(stored["from"]), date.fromisoformat(stored["to"]))


def with_margin(period: Period) -> Period:
    margin = DAY * max(period.days // 9, (LEAST_DAYS_DRAWN - period.days) // 2, 3)
    return Period(period.start - margin, period.end + margin)


def offtake_chart(site: OfftakeHistory, *, link_days: bool) -> Chart:
    levels = [level for span in site.capacity for level in (span.soq, span.charged_soq, span.cap or 0)]
    top = max([1, *levels, *(day.kwh for day in site.quantities)])
    chart = Chart("Daily offtake against capacity", UNIT, site.period, (0, top), height=320)
    for day in site.quantities:
        series, label = ("c", "Estimate") if day.estimated else ("a faint", "Offtake")
        tip = f"{show_day(day.gas_day)}: {day.kwh:,} kWh{', estimated' * day.estimated}"
        # Only estimates are linked, or a keyboard would have to pass through every day of the year.
        url = url_of(day) if link_days and day.estimated else ""
        chart.box(day.gas_day, day.gas_day + DAY, 0, day.kwh, series, label=label, tip=tip, url=url)
    chart.steps(((span.period, span.cap) for span in site.capacity if span.cap), "bad dashed", label="Cap")
    chart.steps(((span.period, span.soq) for span in site.capacity), "b", label="SOQ")
    chart.steps(((span.period, span.charged_soq) for span in site.capacity), "d dashed", label="Charged SOQ")
    _mark_ratchets(chart, site.ratchets)
    return chart


def slices_chart(title: str, slices: Sequence[dict[str, Any]], site: OfftakeHistory | None = None) -> Chart:
    """With no `site`, only what the slices themselves say is drawn."""
    span = site.period if site else with_margin(Period(days_in(slices[0]).start, days_in(slices[-1]).end))
    chart = _capacity_chart(title, span, site, [piece[level] for piece in slices for level in ("paid", "level")])
    payers = dict.fromkeys(piece["paid_as"] for piece in slices if piece["paid_as"] != CHARGED_SOQ)
    colours = dict(zip(payers, cycle("bdef"), strict=False)) | {CHARGED_SOQ: "grey"}
    for piece in slices:
        days, paid, payer = days_in(piece), piece["paid"], piece["paid_as"]
        floors = [(held & days, soq) for held, soq in _charged(site)] if site else [(days, 0)]
        for part, floor in floors:
            if part and floor < paid:
                tip = f"{show_period(days)}: paid up to {paid:,} kWh by {payer}"
                chart.box(
                    part.start, part.end, floor, paid, f"{colours[payer]} faint", label=f"Paid by {payer}", tip=tip
                )
        if piece["due"]:
            _due(chart, days, paid, piece["level"], f"{count_of(days.days, 'day')} × {piece['level'] - paid:,} kWh")
    return _with_offtake(chart, site)


def ratchet_chart(ratchet: Ratchet, site: OfftakeHistory) -> Chart:
    """For a ratchet whose own charge tops up nothing."""
    chart = _capacity_chart("The ratchet against capacity", site.period, site, [ratchet.kwh])
    day, charges = ratchet.gas_day, ratchet.working["charges"]
    if ratchet.treatment == Treatment.DOUBLE_RATE:
        _due(chart, Period.inclusive(day, day), ratchet.soq_before, ratchet.kwh, "")
        chart.text(day - DAY, ratchet.kwh, f"{ratchet.kwh - ratchet.soq_before:,} kWh × 2 × 365 days", "end")
    elif ratchet.treatment == Treatment.COVERED_MONTH:
        chart.steps(((span.period, span.cap) for span in site.capacity if span.cap), "bad dashed", label="Cap")
        for charge in charges:
            opening = min(rate["soq"] for rate in charge["working"]["rates"])
            _due(chart, month_of(day), opening, ratchet.kwh, f"A year of {ratchet.kwh - opening:,} kWh, once")
    chart.steps(((span.period, span.soq) for span in site.capacity), "b", label="SOQ")
    return _with_offtake(chart, site)


def _capacity_chart(title: str, span: Period, site: OfftakeHistory | None, levels: list[int]) -> Chart:
    if site:
        levels = [*levels, *(held.soq for held in site.capacity), *(held.charged_soq for held in site.capacity)]
        levels += [day.kwh for day in site.quantities]
    chart = Chart(title, UNIT, span, (0, max(levels) * 1.03), height=270)
    for days, soq in _charged(site) if site else ():
        tip = f"{show_period(days)}: the Capacity invoice bills {soq:,} kWh"
        chart.box(days.start, days.end, 0, soq, "grey faint", label=f"Paid by {CHARGED_SOQ}", tip=tip)
    return chart


def _charged(site: OfftakeHistory) -> list[tuple[Period, int]]:
    """The charged SOQ, in the fewest runs of days."""
    runs: list[tuple[Period, int]] = []
    for held in site.capacity:
        days = held.period & site.period
        if runs and (runs[-1][0].end, runs[-1][1]) == (days.start, held.charged_soq):
            days = Period(runs.pop()[0].start, days.end)
        runs.append((days, held.charged_soq))
    return runs


def _due(chart: Chart, days: Period, low: int, high: int, words: str) -> None:
    tip = f"{show_period(days)}: from {low:,} up to {high:,} kWh"
    chart.box(days.start, days.end, low, high, "c due", label=DUE, tip=tip)
    assert isinstance(chart.x, Period)
    if days.days >= LABELLED_FROM_SHARE * chart.x.days:
        chart.text(days.start.toordinal() + chart.x.days / 100, (low + high) / 2 - chart.y[1] * 0.02, words, "start")


def _with_offtake(chart: Chart, site: OfftakeHistory | None) -> Chart:
    if site:
        kwh = {day.gas_day: day.kwh for day in site.quantities}
        for run in runs_of(kwh):
            chart.line(((day.toordinal() + 0.5, kwh[day]) for day in run), "a thin", label="Offtake")
        _mark_ratchets(chart, site.ratchets)
    return chart


def _mark_ratchets(chart: Chart, ratchets: Iterable[Ratchet]) -> None:
    for one in ratchets:
        tip = f"Ratchet of {show_day(one.gas_day)}: {one.kwh:,} kWh against an SOQ of {one.soq_before:,}"
        chart.dot(one.gas_day, one.kwh, "bad", label="Ratchet", tip=tip, url=url_of(one))


def explained(charges: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each charge named, without the inputs that head the page. A CRC has days of its own, and so its own chart."""
    return [
        {
            **charge,
            "working": {part: value for part, value in charge["working"].items() if part != "inputs"},
            "name": CHARGE_NAMES[charge["code"]],
            "chart": charge["code"] == "CRC"
            and slices_chart("The capacity that was given up", charge["working"]["slices"]),
        }
        for charge in charges
    ]
